//! Finds each statement of the code before greedy in the code after it.
//!
//! Greedy keeps the order, but it renames the virtual registers that it splits, adds copies, spill
//! code and repeated instructions, folds some operands into memory, and deletes what has become dead.
//! So each block is aligned as a longest common subsequence, by how well two statements fit. That
//! gives each new virtual register a *family*, the old one that it is a piece of, and a second round
//! uses the families to settle what the first could not tell apart.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::form::{Form, Kind};
use super::listing::Listing;
use crate::formats::Fault;
use crate::llvm::mir::syntax::Register;
use crate::text::grouped;

/// How many pairs of statements one block may need compared.
const MAX_PAIRS: usize = 200_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Piece<'a> {
    Virtual(&'a str),
    Slot(u32),
}

pub struct Alignment<'a> {
    /// For each statement after greedy, the one that it was.
    pub earlier: Vec<Option<usize>>,
    old: HashSet<&'a str>,
    families: HashMap<Piece<'a>, &'a str>,
}

/// A listing with the forms of its statements.
#[derive(Clone, Copy)]
pub struct Side<'a, 'b> {
    pub listing: &'b Listing<'a>,
    pub forms: &'b [Form<'a, 'b>],
}

impl Side<'_, '_> {
    /// The indices of a block's statements that give code.
    pub fn code(&self, block: usize) -> Vec<usize> {
        let all = self.listing.body.blocks[block].statements.clone();
        all.filter(|&it| !matches!(self.forms[it].kind, Kind::Note | Kind::Undefined)).collect()
    }
}

impl<'a> Alignment<'a> {
    pub fn of(before: Side<'a, '_>, after: Side<'a, '_>) -> Result<Self, Fault> {
        let mut alignment = Alignment {
            earlier: Vec::new(),
            old: before.forms.iter().flat_map(Form::virtuals).map(|it| it.name).collect(),
            families: HashMap::new(),
        };
        for _ in 0..2 {
            alignment.earlier = vec![None; after.forms.len()];
            for block in 0..before.listing.body.blocks.len() {
                alignment.align_block(before, after, block)?;
            }
            alignment.families = alignment.vote(before, after);
        }
        alignment.follow_repeats(before, after);
        Ok(alignment)
    }

    /// From LLVM 22, a repeated instruction may read registers, and feed only another that is repeated.
    /// Its result then has no vote, but the same inputs tell what it is.
    fn follow_repeats(&mut self, before: Side<'a, '_>, after: Side<'a, '_>) {
        for (at, new) in after.forms.iter().enumerate() {
            let is_added = new.kind == Kind::Instruction && self.earlier[at].is_none();
            let result = |form: &Form<'a, '_>| Some(form.virtuals().find(|it| it.is_def)?.name);
            let piece = result(new).map(Piece::Virtual);
            if let Some(piece) = piece.filter(|&it| is_added && self.family(it).is_none()) {
                let original = before.forms.iter().find(|old| self.has_inputs_of(new, old));
                self.families.extend(original.and_then(result).map(|it| (piece, it)));
            }
        }
    }

    /// Whether `new` is the same instruction as `old`, on pieces of the same virtual registers.
    pub fn has_inputs_of(&self, new: &Form<'a, '_>, old: &Form<'a, '_>) -> bool {
        let mut inputs = new.virtuals().zip(old.virtuals()).filter(|it| !it.0.is_def);
        old.outline == new.outline
            && inputs.all(|(new, old)| self.family(Piece::Virtual(new.name)) == Some(old.name))
    }

    pub fn family(&self, piece: Piece<'a>) -> Option<&'a str> {
        match piece {
            Piece::Virtual(name) if self.old.contains(name) => Some(name),
            _ => self.families.get(&piece).copied(),
        }
    }

    fn align_block(
        &mut self,
        before: Side<'a, '_>,
        after: Side<'a, '_>,
        block: usize,
    ) -> Result<(), Fault> {
        let (old, new) = (before.code(block), after.code(block));
        let is_same = |&(&a, &b): &(&usize, &usize)| {
            let [a, b] = [&before.forms[a], &after.forms[b]];
            a.outline == b.outline
                && a.virtuals().map(|it| it.name).eq(b.virtuals().map(|it| it.name))
        };
        let head = old.iter().zip(&new).take_while(is_same).count();
        let tail =
            old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(is_same).count();
        let ends =
            old[..head].iter().zip(&new).chain(old.iter().rev().zip(new.iter().rev()).take(tail));
        ends.for_each(|(&a, &b)| self.earlier[b] = Some(a));
        let (old, new) = (&old[head..old.len() - tail], &new[head..new.len() - tail]);
        if old.len() * new.len() > MAX_PAIRS {
            let cause = format!(
                "aligning this block takes more than the limit of {} comparisons",
                grouped(MAX_PAIRS)
            );
            return Err(Fault::new(before.listing.body.blocks[block].line, cause));
        }
        let fit = |x: usize, y: usize| {
            let is_in_place =
                before.listing.margins[old[x]].index == after.listing.margins[new[y]].index;
            let fit = self.fit(&before.forms[old[x]], &after.forms[new[y]]);
            fit.map_or(0, |it| 2 * it.max(1).unsigned_abs() + u32::from(is_in_place))
        };
        for (x, y) in best_subsequence(old.len(), new.len(), fit) {
            self.earlier[new[y]] = Some(old[x]);
        }
        Ok(())
    }

    /// How likely it is that `old` became `new`; `None` if it cannot have.
    fn fit(&self, old: &Form<'a, '_>, new: &Form<'a, '_>) -> Option<i32> {
        if old.outline == new.outline {
            let pairs = old.virtuals().zip(new.virtuals());
            let agreement: Option<i32> =
                pairs.map(|(a, b)| self.agreement(b, |it| it == a.name)).sum();
            let base = if old.comes_and_goes() { 6 } else { 40 };
            return Some(base + agreement?);
        }
        if !could_fold(old, new) {
            return None;
        }
        let is_among =
            |name: &str, is_def| old.virtuals().any(|it| it.name == name && it.is_def == is_def);
        let operands =
            new.virtuals().map(|it| self.agreement(it, |name| is_among(name, it.is_def)));
        let slot = new.slot.and_then(|it| self.family(Piece::Slot(it)));
        let of_slot = slot.map_or(0, |it| if is_among(it, new.writes_slot()) { 2 } else { -3 });
        let agreement = operands.sum::<Option<i32>>()? + of_slot;
        let letters = old.statement.opcode().bytes().zip(new.statement.opcode().bytes());
        let common = letters.take_while(|(a, b)| a == b).take(8).count() as i32;
        match (old.kind, new.kind) {
            (Kind::Copy, Kind::Spill) => Some(3 + agreement),
            (Kind::Copy, _) => None,
            // RISC-V folds an extension into a load of quite another name.
            (_, Kind::Spill) => (common >= 3 || agreement >= 4).then_some(10 + common + agreement),
            // Else it may be a repeated load.
            _ if new.slot.is_none() && common < 3 && new.virtuals().any(|it| it.is_def) => None,
            _ => Some(16 + common + agreement),
        }
    }

    /// A virtual register that greedy did not make stands only for itself.
    fn agreement(&self, new: &Register<'a>, is_expected: impl Fn(&str) -> bool) -> Option<i32> {
        match self.family(Piece::Virtual(new.name)) {
            Some(family) if is_expected(family) => Some(2),
            Some(family) => (family != new.name).then_some(-3),
            None => Some(0),
        }
    }

    /// One slip in a union of sets would spoil a whole family, so each piece goes by a majority.
    fn vote(&self, before: Side<'a, '_>, after: Side<'a, '_>) -> HashMap<Piece<'a>, &'a str> {
        let (mut votes, mut links) = (Vec::new(), Vec::new());
        for (new, earlier) in after.forms.iter().zip(&self.earlier) {
            let pieces = new.virtuals().map(|it| Piece::Virtual(it.name));
            match earlier.map(|it| &before.forms[it]) {
                Some(old) if old.outline == new.outline => {
                    let weight = if old.comes_and_goes() { 1 } else { 4 };
                    votes
                        .extend(pieces.zip(old.virtuals()).map(|(it, old)| (it, old.name, weight)));
                }
                Some(old) => votes.extend(votes_of_fold(old, new)),
                None if matches!(new.kind, Kind::Copy | Kind::Spill) => {
                    let slots = new.slot.into_iter().chain(new.second_slot).map(Piece::Slot);
                    let ends = pieces.dedup().chain(slots).collect_tuple();
                    links.extend(ends.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]));
                }
                None => {}
            }
        }
        let (sure, weak): (Vec<_>, Vec<_>) = votes.into_iter().partition(|it| it.2 > 1);
        let mut families: HashMap<_, _> =
            self.old.iter().map(|&it| (Piece::Virtual(it), it)).collect();
        for mut round in [sure, weak] {
            while !round.is_empty() {
                let tally =
                    round.into_iter().map(|it| ((it.0, it.1), it.2)).into_grouping_map().sum();
                for ((piece, family), _) in tally.into_iter().sorted_by_key(|it| (-it.1, it.0)) {
                    families.entry(piece).or_insert(family);
                }
                links.retain(|it| !families.contains_key(&it.0));
                round =
                    links.iter().filter_map(|it| Some((it.0, *families.get(&it.1)?, 1))).collect();
            }
        }
        families
    }
}

/// Folding takes operands away, and reads or writes memory in their place.
fn could_fold(old: &Form, new: &Form) -> bool {
    let count = |form: &Form, is_def| form.virtuals().filter(|it| it.is_def == is_def).count();
    let [writes, reads] = [true, false].map(|it| count(old, it).checked_sub(count(new, it)));
    let Some((writes, reads)) = writes.zip(reads) else { return false };
    let is_olds = |it: &Register| it.is_virtual() || old.explicit().any(|old| old.name == it.name);
    let is_pooled = new.reads_constant_pool() && !old.reads_constant_pool();
    (is_pooled || new.statement.memory.len() > old.statement.memory.len())
        && writes + reads > 0
        && (writes > 0) == new.writes_slot()
        && (writes > 0 || new.loads() || is_pooled)
        && new.explicit().all(is_olds)
}

/// Where only one virtual register can have gone to the slot, the others keep their order.
fn votes_of_fold<'a>(old: &Form<'a, '_>, new: &Form<'a, '_>) -> Vec<(Piece<'a>, &'a str, i32)> {
    let staying = |folded| old.virtuals().filter(move |it| it.name != folded);
    let fits = |&folded: &&'a str| {
        staying(folded).map(|it| it.is_def).eq(new.virtuals().map(|it| it.is_def))
    };
    let Ok(folded) = old.virtuals().map(|it| it.name).unique().filter(fits).exactly_one() else {
        return Vec::new();
    };
    let kept = new
        .virtuals()
        .zip(staying(folded))
        .map(|(new, old)| (Piece::Virtual(new.name), old.name, 1));
    kept.chain(new.slot.map(|it| (Piece::Slot(it), folded, 1))).collect()
}

/// The pairs, in order, whose fits add up to the most. A fit of 0 is none.
fn best_subsequence(
    rows: usize,
    columns: usize,
    fit: impl Fn(usize, usize) -> u32,
) -> Vec<(usize, usize)> {
    #[derive(Clone, Copy)]
    enum Way {
        Up,
        Left,
        Pair,
    }
    let (mut ways, mut best) = (Vec::with_capacity(rows * columns), vec![0; columns + 1]);
    for x in 0..rows {
        let mut diagonal = 0;
        for y in 0..columns {
            let paired = Some(fit(x, y)).filter(|&it| it > 0).map_or(0, |it| diagonal + it);
            let options = [(paired, Way::Pair), (best[y], Way::Left), (best[y + 1], Way::Up)];
            let (score, way) = options.into_iter().max_by_key(|it| it.0).expect("there are three");
            diagonal = std::mem::replace(&mut best[y + 1], score);
            ways.push(way);
        }
    }
    let (mut x, mut y, mut pairs) = (rows, columns, Vec::new());
    while x > 0 && y > 0 {
        match ways[(x - 1) * columns + y - 1] {
            Way::Up => x -= 1,
            Way::Left => y -= 1,
            Way::Pair => {
                (x, y) = (x - 1, y - 1);
                pairs.push((x, y));
            }
        }
    }
    pairs.reverse();
    pairs
}

#[test]
fn the_subsequence_is_the_best_of_all() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (rows, columns) = (rng.usize(..5), rng.usize(..6));
        let fits = (0..rows * columns).map(|_| rng.u32(..9).saturating_sub(3)).collect_vec();
        let fit = |x: usize, y: usize| fits[x * columns + y];
        let total = |(xs, ys): (Vec<usize>, Vec<usize>)| {
            xs.into_iter().zip(ys).map(|it| fit(it.0, it.1)).sum()
        };
        let all = (0..rows).powerset().cartesian_product((0..columns).powerset().collect_vec());
        let best: Option<u32> = all.map(total).max();
        let found = best_subsequence(rows, columns, fit);
        assert!(found.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1));
        assert_eq!(Some(total(found.into_iter().unzip())), best, "seed {seed}");
    }
}
