//! Looks through the history for the unnamed registers that follow the selected value.

use super::{Finder, finder::Origin};
use crate::{
    analysis::find::{
        Match,
        relations::{Follower, Following},
    },
    model::{Reading, UnitKey},
    ui::{
        history::Id,
        state::{App, Dialog, aside::Aside, work::repeat},
    },
};

pub enum Relating {
    Reading {
        following: Box<Following>,
        unit: UnitKey,
        next: Id,
        end: Id,
    },
    /// Every register that moves is fitted in every usual type.
    Fitting(Aside<Result<Vec<Match>, &'static str>>),
}

impl App {
    pub(in crate::ui::state) fn ask_followers(&mut self) {
        let row = self.selected_place().and_then(|place| self.row(place));
        let Some((unit, row)) = self.selected_unit().zip(row) else { return };
        let (place, field) = (row.register.place, row.register.field());
        let known = match field {
            Some(field) => field.name.to_string(),
            None if row.parts().count() == 1 => format!("{}:{}", place.table, place.address),
            None => return self.say("Name it first, so that it is known how to read it"),
        };
        let following = match Following::new(&known) {
            Ok(following) => Box::new(following),
            Err(why) => return self.complain(why),
        };
        let unit_of_value = field.and_then(|field| field.unit.as_deref()).map(str::to_owned);
        self.naming.finder = Finder::of(
            Origin { words: format!("{known} of unit {unit}"), unit: unit_of_value },
            Relating::Reading { following, unit, next: 0, end: self.horizon() },
        );
        self.dialog = Some(Dialog::Find);
    }

    /// Returns whether there was anything to do.
    pub(super) fn step_relating(&mut self) -> bool {
        let (history, devices, finder) =
            (&self.history, &self.run.devices, &mut self.naming.finder);
        finder.relating = match finder.relating.take() {
            None => return false,
            Some(Relating::Reading { mut following, unit, mut next, end }) => {
                let worked = repeat(|| {
                    let (_, mut event) = history.advance(&mut next, end)?;
                    devices.relabel(&mut event);
                    event.transaction().inspect(|it| following.observe(it, it.key() == unit));
                    Some(())
                });
                Some(match worked {
                    true => Relating::Reading { following, unit, next, end },
                    false => Relating::Fitting(Aside::start(move || followers(*following))),
                })
            }
            Some(Relating::Fitting(aside)) => match aside.outcome() {
                None => Some(Relating::Fitting(aside)),
                Some(outcome) => {
                    match outcome.unwrap_or(Err("the search has failed")) {
                        Ok(matches) => finder.list(matches),
                        Err(why) => finder.mistake = Some(why.to_owned()),
                    }
                    None
                }
            },
        };
        true
    }
}

fn followers(mut following: Following) -> Result<Vec<Match>, &'static str> {
    if !following.has_moved() {
        return Err("it is no number that has moved, so nothing can follow it");
    }
    let (mut followers, image) = (following.finish(|_| true), &following.image);
    followers.retain(|follower| image.field_over(follower.spot).is_none());
    let found = |Follower { spot, way, .. }| {
        let reading = image.words(spot, way.width()).and_then(|words| way.read(&words));
        let reading = reading.unwrap_or(Reading::Null);
        Match { spot, width: way.width(), way: Some(way), field: None, reading, time: None }
    };
    let matches: Vec<_> = followers.into_iter().map(found).collect();
    Some(matches).filter(|it| !it.is_empty()).ok_or("no unnamed register has followed it so far")
}
