//! What each function in the picker costs, and the least that `best` has found for it.

use rayon::prelude::*;

use super::{App, Mode};
use crate::alloc::Control;
use crate::graph::Weight;
use crate::input::catalog::Entry;
use crate::tui::jobs::Lane;
use crate::tui::views::Price;

/// So many of the costliest functions are searched while the picker is open.
const SEARCHED: usize = 40;

impl App {
    pub(super) fn price_entries(&mut self) {
        if !matches!(self.mode, Mode::Picker(_)) {
            return;
        }
        self.note_own_best();
        let (Mode::Picker(picker), source) = (&mut self.mode, &self.source) else { return };
        picker.follow_prices(&source.prices);
        if self.jobs.get(Lane::Prices).is_some() || !source.entries.iter().any(Entry::has_symbol) {
            return;
        }
        let loader = source.loader();
        if source.prices.is_empty() {
            let entries = source.entries.clone();
            let work = move |control: &Control| {
                entries.par_iter().map(|it| loader.cost_of(it, control).map(Price::of)).collect()
            };
            self.jobs.spawn(Lane::Prices, work, |app, prices| app.source.prices = prices);
        } else if let Some(index) = next_to_search(&source.prices, &source.entries) {
            let entry = source.entries[index].clone();
            let work = move |control: &Control| loader.best_of(&entry, control);
            self.jobs.spawn(Lane::Prices, work, move |app, best| app.note_best(index, best));
        }
    }

    /// The function on screen has had a longer search than the others get.
    fn note_own_best(&mut self) {
        let own =
            self.source.entry.as_ref().filter(|_| self.session.viewed().setup.wishes().is_empty());
        let is_it = |it: &Entry| own.is_some_and(|own| own.path == it.path && own.part == it.part);
        if let Some((index, best)) =
            self.source.entries.iter().position(is_it).zip(self.session.known_best())
        {
            self.note_best(index, Some((best.cost, best.is_optimal())));
        }
    }

    fn note_best(&mut self, index: usize, best: Option<(Weight, bool)>) {
        if let Some(Some(price)) = self.source.prices.get_mut(index) {
            price.is_searched = true;
            price.best = price.best.into_iter().chain(best).min_by_key(|it| (it.0, !it.1));
        }
    }
}

fn next_to_search(prices: &[Option<Price>], entries: &[Entry]) -> Option<usize> {
    let known = prices.iter().enumerate().filter_map(|(index, it)| Some((index, it.as_ref()?)));
    let searched = known.clone().filter(|it| it.1.is_searched).count();
    let open = known.filter(|(index, it)| {
        !it.is_searched
            && it.cost > 0
            && entries[*index].is_compiled()
            && entries[*index].is_machine_code()
    });
    open.rev().max_by_key(|it| it.1.cost).map(|it| it.0).filter(|_| searched < SEARCHED)
}
