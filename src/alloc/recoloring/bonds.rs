//! Which of some things should flip, if a *bond* between two of them costs something when just one does.
//!
//! Costs of either sign make this a maximum cut. But a thing whose strongest bond outweighs its
//! others can safely follow that bond, and in a compiler's graph nearly all do in turn. The rest
//! follow theirs anyway, and what then loses is left out.

use fastrand::Rng;

/// The thing that never flips.
pub const GROUND: usize = 0;

/// A bond is followed once it is this fraction of its thing's strength: first safely, and at last at all.
const FRACTIONS: [u64; 3] = [2, 3, u64::MAX];

/// The far thing, and the cost.
type Bond = (usize, i64);

/// It is used again and again, to keep its memory.
#[derive(Default)]
pub struct Bonds {
    things: Vec<Thing>,
    count: usize,
    /// Adds up the bonds to each thing, and is all zeros in between.
    sums: Vec<i64>,
}

#[derive(Default)]
struct Thing {
    own: Vec<Bond>,
    /// Its own bonds and its followers'.
    pooled: Vec<Bond>,
    /// What it follows, and whether it does the opposite.
    leader: Option<(usize, bool)>,
}

impl Bonds {
    pub fn reset(&mut self, count: usize) {
        self.count = count;
        self.sums.resize(count, 0);
        self.things.resize_with(count.max(self.things.len()), Thing::default);
        for thing in &mut self.things[..count] {
            thing.own.clear();
            thing.pooled.clear();
            thing.leader = None;
        }
    }

    /// Each bond is added from both ends, but for the ground.
    pub fn add(&mut self, from: usize, to: usize, cost: i64) {
        if from != to && cost != 0 {
            self.things[from].own.push((to, cost));
            self.things[from].pooled.push((to, cost));
        }
    }

    /// The things to flip, which costs nothing or less. Ties fall at random.
    pub fn settle(&mut self, rng: &mut Rng) -> Vec<usize> {
        let mut leaders: Vec<usize> = (1..self.count).collect();
        for fraction in FRACTIONS {
            let mut before = usize::MAX;
            while std::mem::replace(&mut before, leaders.len()) > leaders.len() {
                leaders.retain(|&thing| !self.follow(thing, fraction, rng));
            }
        }
        let flips: Vec<bool> = (0..self.count).map(|thing| self.root(thing).1).collect();
        let (mut is_pending, mut chosen) = (flips.clone(), Vec::new());
        let mut stack = Vec::new();
        for start in 1..self.count {
            let (first, mut cost) = (chosen.len(), 0);
            stack.push(start);
            while let Some(thing) = stack.pop() {
                if std::mem::take(&mut is_pending[thing]) {
                    chosen.push(thing);
                    for &(far, own) in &self.things[thing].own {
                        if flips[far] { stack.push(far) } else { cost += own }
                    }
                }
            }
            if cost > 0 {
                chosen.truncate(first);
            }
        }
        chosen
    }

    /// Returns whether its strongest bond was strong enough.
    fn follow(&mut self, thing: usize, fraction: u64, rng: &mut Rng) -> bool {
        let mut bonds = std::mem::take(&mut self.things[thing].pooled);
        for bond in &mut bonds {
            let (root, is_opposite) = self.root(bond.0);
            self.sums[root] += if is_opposite { -bond.1 } else { bond.1 };
            bond.0 = root;
        }
        self.sums[thing] = 0;
        bonds.retain_mut(|bond| {
            bond.1 = std::mem::take(&mut self.sums[bond.0]);
            bond.1 != 0
        });
        let strength: u64 = bonds.iter().map(|it| it.1.unsigned_abs()).sum();
        let strongest = bonds.iter().copied().max_by_key(|it| (it.1.abs(), rng.u32(..)));
        let (leader, cost) = strongest.unwrap_or_else(|| (GROUND, rng.i64(-1..=0)));
        let follows = cost.unsigned_abs().saturating_mul(fraction) >= strength;
        if follows {
            self.things[thing].leader = Some((leader, cost < 0));
            let passed = bonds.iter().filter(|it| leader != GROUND && it.0 != leader);
            self.things[leader].pooled.extend(passed.map(|it| (it.0, it.1 * cost.signum())));
        }
        self.things[thing].pooled = bonds;
        follows
    }

    /// What it follows in the end, and whether it does the opposite.
    fn root(&mut self, thing: usize) -> (usize, bool) {
        let (mut root, mut is_opposite) = (thing, false);
        while let Some((leader, differs)) = self.things[root].leader {
            (root, is_opposite) = (leader, is_opposite ^ differs);
        }
        let (mut next, mut remaining) = (thing, is_opposite);
        while let Some(link) = &mut self.things[next].leader {
            let (leader, differs) = std::mem::replace(link, (root, remaining));
            (next, remaining) = (leader, remaining ^ differs);
        }
        (root, is_opposite)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cost of what is chosen, and the least of any choice.
    fn costs(count: usize, edges: &[(usize, usize, i64)], rng: &mut Rng) -> (i64, i64) {
        let mut bonds = Bonds::default();
        bonds.reset(count);
        for &(a, b, cost) in edges {
            bonds.add(a, b, cost);
            bonds.add(b, a, cost);
        }
        let cost = |flips: usize| {
            edges.iter().filter(|it| (flips >> it.0 ^ flips >> it.1) & 1 == 1).map(|it| it.2).sum()
        };
        let chosen = bonds.settle(rng).into_iter().map(|thing| 1 << thing).sum();
        (cost(chosen), (0..1 << count).map(cost).min().unwrap())
    }

    #[test]
    fn the_choice_is_the_best_on_a_two_tree_and_never_a_loss() {
        for seed in crate::testing::seeds(500) {
            let mut rng = Rng::with_seed(seed);
            let mut edges = vec![(GROUND, 1, rng.i64(-9..10))];
            for thing in 2..9 {
                let (a, b, _) = edges[rng.usize(..edges.len())];
                edges.extend([a, b].map(|far| (far, thing, rng.i64(-9..10))));
            }
            let (chosen, least) = costs(9, &edges, &mut rng);
            assert_eq!(chosen, least, "seed {seed}");
            edges.extend((0..20).map(|_| (rng.usize(..9), rng.usize(..9), rng.i64(-9..10))));
            assert!(costs(9, &edges, &mut rng).0 <= 0, "seed {seed}");
        }
    }
}
