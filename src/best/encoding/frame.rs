//! Saves: which callee-saved registers are used, and where the prologue can then stand.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::formula::{FALSE, TRUE};
use super::{Encoding, Exact, Mode};
use crate::best::course::{Course, GapId};
use crate::best::items::{Cell, Item, Place};
use crate::best::plan::Frame;
use crate::exact::maxsat::Lit;
use crate::model::{Action, EditKind, Problem, RegisterId, Site, Unit};

impl Encoding<'_> {
    /// What the draft uses outside the window is saved in any case.
    pub(super) fn prepare_saves(&mut self) {
        let course = self.course;
        if let Mode::Exact(Exact { frame: Some(frame), .. }) = self.mode {
            return self.keep_frame(frame);
        }
        let (mut used, mut framed) = (BTreeSet::new(), BTreeSet::new());
        for (gap, stage) in self.draft().iter().flat_map(|it| it.stages.iter_enumerated()) {
            let own = &course.gaps[gap];
            let is_known = |item| !self.window.has(gap) || !self.window.frees(item);
            let held = stage.start.iter().chain(&stage.end).filter(|it| is_known(it.0));
            let mut needs_frame = false;
            for &(item, place) in
                held.filter(|_| own.site.edge.is_none() || !stage.edits.is_empty())
            {
                let save = self.save_of(item, place);
                needs_frame |= save.is_some() || place.is_slot();
                used.extend(save);
            }
            let repeated = stage
                .edits
                .iter()
                .map(|it| &it.action)
                .filter(|it| matches!(it, Action::Repeat { .. }));
            let run = own.next.iter().filter(|_| stage.choice.is_some()).map(|it| it.point);
            let mut points = repeated.filter_map(|it| it.instruction(own.site.block)).chain(run);
            needs_frame |= !self.window.has(gap)
                && points.any(|it| course.problem.instruction(it).needs_frame);
            framed.extend(needs_frame.then_some(own.site));
        }
        for site in framed {
            self.framed.insert(course.first_gap(site), TRUE);
        }
        for &id in &course.problem.callee_saved {
            let literal = match self.mode {
                Mode::Relaxed { counts_saves: false } => TRUE,
                Mode::Exact(Exact { guide: Some((_, guide)), .. })
                    if !guide.saved.contains(&id) =>
                {
                    FALSE
                }
                Mode::Exact(Exact { guide: Some(_), .. }) => TRUE,
                _ if used.contains(&id) => TRUE,
                _ => self.formula.literal(),
            };
            self.saved.push((id, literal));
        }
    }

    fn keep_frame(&mut self, frame: &Frame) {
        let course = self.course;
        let prologue = frame.prologue.unwrap_or(Site::of(Problem::ENTRY));
        let own = course.prologues.iter().filter(|it| it.site == prologue).collect_vec();
        for site in self.window.gaps().map(|it| course.gaps[it].site).dedup() {
            let is_served = own.is_empty() || own.iter().any(|it| it.serves(site));
            self.framed.insert(course.first_gap(site), if is_served { TRUE } else { FALSE });
        }
        let price = self.price(EditKind::Save, course.first_gap(prologue));
        for &id in &course.problem.callee_saved {
            let literal = if frame.saved.contains(&id) { TRUE } else { self.formula.literal() };
            self.saved.push((id, literal));
            if literal != TRUE {
                self.charge(literal, price, Course::ENTRY, None, None);
            }
        }
    }

    fn save_of(&self, item: Item, place: Place) -> Option<RegisterId> {
        self.course.items.cells(item, place).find_map(|it| match it {
            Cell::Unit(unit) => self.course.atoms.saves[unit],
            Cell::Slot { .. } => None,
        })
    }

    pub(super) fn may_be_saved(&self, item: Item, place: Place) -> bool {
        self.save_of(item, place).is_none_or(|it| !self.saved.contains(&(it, FALSE)))
    }

    /// `counts` say that at least one register of the unit's pool is in use, at least two, and so on.
    pub(super) fn occupy(&mut self, gap: GapId, unit: Unit, counts: &[Lit]) {
        if self.course.atoms.saves[unit].is_none() {
            return;
        }
        let saves = self.pools.saves(self.course, unit);
        let per_save = self.pools.size(unit).div_ceil(saves.len());
        for (&count, id) in counts.iter().step_by(per_save).zip(saves) {
            let saved = self.saved.iter().find(|it| it.0 == id).map_or(TRUE, |it| it.1);
            self.formula.implies(count, saved);
        }
        counts.first().into_iter().for_each(|&it| self.use_frame(gap, it));
    }

    pub(super) fn use_frame(&mut self, gap: GapId, literal: Lit) {
        let site = self.course.gaps[gap].site;
        // What passes along an edge is in use on both sides, so only a block needs to say so.
        if site.edge.is_none() && self.course.prologues.len() > 1 {
            let first = self.course.first_gap(site);
            let is_framed = *self.framed.entry(first).or_insert_with(|| self.formula.literal());
            self.formula.implies(literal, is_framed);
        }
    }

    /// Each save costs as much as at the rarest prologue, and more for each step up from that.
    pub(super) fn add_prologue(&mut self) {
        let course = self.course;
        if matches!(
            self.mode,
            Mode::Relaxed { counts_saves: false } | Mode::Exact(Exact { frame: Some(_), .. })
        ) {
            return;
        }
        let framed = self
            .framed
            .iter()
            .map(|(&gap, &it)| (course.gaps[gap].site, it))
            .sorted()
            .collect_vec();
        let price =
            |site: Site| course.costs.price(EditKind::Save, site.frequency(&course.problem));
        let possible = course
            .prologues
            .iter()
            .filter(|it| framed.iter().all(|own| own.1 != TRUE || it.serves(own.0)));
        let possible = possible.sorted_by_key(|it| price(it.site)).collect_vec();
        let ban = self.rules.ban.as_ref().filter(|it| it.covers(None, EditKind::Save));
        let mut banned = ban.and_then(|it| Some(&it.limits.first()?.0));
        let (mut cheaper, mut paid) = (Vec::new(), 0);
        for prologue in possible {
            let (gap, step) = (course.first_gap(prologue.site), price(prologue.site) - paid);
            let is_reached = if cheaper.is_empty() { TRUE } else { self.formula.literal() };
            self.formula.clause(cheaper.iter().copied().chain([is_reached]));
            for saved in self.saved.iter().map(|it| it.1).filter(|_| step > 0).collect_vec() {
                let literal = self.formula.both(saved, is_reached);
                self.charge(literal, step, Course::ENTRY, None, None);
            }
            let is_here = self.formula.literal();
            for &(_, literal) in framed.iter().filter(|it| !prologue.serves(it.0)) {
                self.formula.clause([!is_here, !literal]);
            }
            if prologue.site.edge.is_some() && self.window.has(gap) {
                let jump =
                    self.charges.iter().find(|it| it.gap == gap && it.kind == Some(EditKind::Jump));
                self.formula.implies(is_here, jump.map_or(FALSE, |it| it.literal));
            }
            // A ban on a save is escaped by a rarer prologue.
            if banned.take_if(|it| it.binary_search(&gap).is_ok()).is_some() {
                for saved in self.saved.iter().map(|it| it.1).collect_vec() {
                    let literal = self.formula.both(saved, is_reached);
                    [saved, is_reached]
                        .into_iter()
                        .for_each(|it| self.formula.implies(literal, it));
                    self.charge(literal, 0, gap, None, Some(EditKind::Save));
                }
            }
            cheaper.push(is_here);
            paid += step;
        }
    }
}
