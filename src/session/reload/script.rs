//! What the user did along a timeline, in a form that can be done again on another input.

use itertools::Itertools;

use super::Dormant;
use super::translation::translated;
use crate::alloc::Control;
use crate::input::Input;
use crate::session::command::Motion;
use crate::session::history::BranchId;
use crate::session::{Error, Intervention, Session};
use crate::text::printable;

pub struct Script<'a> {
    cues: Vec<Cue<'a>>,
}

struct Cue<'a> {
    /// From the intervention before it: `usize::MAX` at the end of a run, and `None` where any step
    /// will do.
    distance: Option<usize>,
    item: Item<'a>,
}

/// Something that the user left on the timeline.
enum Item<'a> {
    /// With the input that it was made on.
    Intervention(&'a Intervention, Option<&'a Input>),
    Note(&'a str),
    Bookmark(&'a str),
    Cursor,
}

pub struct Repeated {
    /// The position that corresponds to the one where the user was.
    pub cursor: usize,
    /// For each intervention that no longer applies, a sentence that says why.
    pub causes: Vec<String>,
}

impl<'a> Script<'a> {
    pub fn of(session: &'a Session) -> Self {
        let legs = session.history.legs();
        let (mut cues, total) = (Vec::new(), session.history.interventions().len());
        let (mut since, mut in_force) = (0, 0);
        for (index, leg) in legs.iter().enumerate() {
            let next = legs
                .get(index + 1)
                .and_then(|it| session.history.origin(it.branch))
                .map(|it| &it.intervention);
            let is_automatic =
                session.history.origin(leg.branch).is_some_and(|it| it.intervention.is_automatic());
            since = if is_automatic { since } else { leg.first_position };
            let branch = &session.history[leg.branch];
            let distance = |step: usize| match step == branch.log.len()
                && branch.outcome.is_some()
                && !next.is_some_and(Intervention::is_automatic)
            {
                true => Some(usize::MAX),
                false => leg.position(step).map(|it| it - since),
            };
            let dormant = session
                .leftovers
                .dormant()
                .iter()
                .filter(|it| !is_automatic && it.after.min(total) == in_force);
            cues.extend(dormant.map(|it| Cue {
                distance: None,
                item: Item::Intervention(&it.intervention, it.made_on.as_ref()),
            }));

            let notes = session.marks.notes().map(|(spot, text)| (spot, Item::Note(text)));
            let bookmarks =
                session.marks.bookmarks().map(|(spot, name)| (spot, Item::Bookmark(name)));
            let here = (notes
                .chain(bookmarks)
                .chain([(session.playhead.spot(), Item::Cursor)])
                .sorted_by_key(|it| it.0))
            .filter(|(spot, _)| spot.branch == leg.branch && leg.position(spot.step).is_some());
            cues.extend(here.map(|(spot, item)| Cue { distance: distance(spot.step), item }));
            if let Some(made) = next.filter(|it| !it.is_automatic()) {
                in_force += 1;
                cues.push(Cue {
                    distance: distance(leg.last_step),
                    item: Item::Intervention(made, Some(&session.input)),
                });
            }
        }
        Script { cues }
    }

    /// Makes the timeline again in `session`, from the start.
    pub fn repeat(self, session: &mut Session, control: &Control) -> Result<Repeated, Error> {
        session.enter(BranchId::new(0));
        let (mut cursor, mut causes) = (0, Vec::new());
        for Cue { distance, item } in self.cues {
            let leg_start = session.history.interventions().last().map_or(0, |it| it.position);
            if let Some(steps) = distance {
                session.go(
                    Motion::To(leg_start.saturating_add(steps).max(session.position())),
                    control,
                )?;
            }
            match item {
                Item::Cursor => cursor = session.position(),
                Item::Note(text) => session.marks.extend_note(session.playhead.spot(), text),
                Item::Bookmark(name) => session.marks.set_bookmark(session.playhead.spot(), name),
                Item::Intervention(made, made_on) => {
                    match repeat(made, made_on, session, control) {
                        Ok(()) => {}
                        Err(Error::Stopped) => return Err(Error::Stopped),
                        Err(cause) => {
                            causes.push(format!(
                                "`{}` no longer applies ({cause}).",
                                printable(&format!("{made:#}"))
                            ));
                            let after = session.history.interventions().len();
                            session.leftovers.keep_dormant(Dormant {
                                intervention: made.clone(),
                                after,
                                made_on: made_on.cloned(),
                            });
                        }
                    }
                }
            }
        }
        Ok(Repeated { cursor, causes })
    }
}

fn repeat(
    made: &Intervention,
    made_on: Option<&Input>,
    session: &mut Session,
    control: &Control,
) -> Result<(), Error> {
    let anew = translated(made, made_on, &session.input).map_err(Error::Refused)?;
    session.intervene(anew, control)
}
