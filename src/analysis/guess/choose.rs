//! The cheapest way to cut a unit's tables into values, over every habit that it may have.

use super::{
    candidate::{Bits, Candidate, Role},
    habit::{Family, Habit, MIXES, ORDERS},
};
use crate::device::field::Order;

/// A value of the cheapest cut.
pub struct Choice<'a> {
    pub candidate: &'a Candidate,
    /// The family of the last number before it, and the order that the unit gives that family.
    pub follows: (Family, Order),
    /// The other readings of its registers, each with how much dearer it makes the whole unit.
    pub rivals: Vec<(Bits, &'a Candidate)>,
}

/// For each place between two rows, the least cost by the family of the last number before it.
/// Sums over a large table need more than the 24 bits of an `f32`.
type Costs = Vec<[f64; 4]>;

/// Takes the candidates of each table, and gives the values of each.
pub fn cheapest(tables: &[Vec<Candidate>]) -> Vec<Vec<Choice<'_>>> {
    // For each candidate, the least cost of the whole unit if it is taken.
    let mut if_taken: Vec<_> = tables.iter().map(|it| vec![f64::INFINITY; it.len()]).collect();
    let mut best = (f64::INFINITY, Vec::new());
    for (whole_order, float_order, cost) in ORDERS {
        let habits = || MIXES.map(|mix| Habit::new(whole_order, float_order, mix));
        let weighed: Vec<_> = tables.iter().map(|table| weigh(table, habits())).collect();
        let total = f64::from(cost) + weighed.iter().map(|it| it.least).sum::<f64>();
        for (of_unit, table) in if_taken.iter_mut().zip(&weighed) {
            for (of_unit, of_table) in of_unit.iter_mut().zip(&table.if_taken) {
                *of_unit = of_unit.min(of_table - table.least + total);
            }
        }
        if total < best.0 {
            best = (total, weighed.into_iter().map(|it| it.habit).collect());
        }
    }
    let (least, habits) = best;
    let tables = tables.iter().zip(if_taken).zip(habits);
    tables.map(|((table, if_taken), habit)| choices(table, &habit, &if_taken, least)).collect()
}

struct Weighed {
    /// The habit that suits the table best, and the table's cost under it.
    habit: Habit,
    least: f64,
    if_taken: Vec<f64>,
}

fn weigh(table: &[Candidate], habits: [Habit; MIXES.len()]) -> Weighed {
    let mut if_taken = vec![f64::INFINITY; table.len()];
    let totals = habits.each_ref().map(|habit| {
        let after = to_the_end(table, habit);
        let mut before = vec![[f64::INFINITY; 4]; after.len()];
        before[0] = [0.0; 4];
        for (candidate, if_taken) in table.iter().zip(&mut if_taken) {
            for last in Family::ALL {
                let (cost, next) = habit.step(last, candidate);
                let so_far = before[candidate.rows.start][last as usize] + f64::from(cost);
                let reached = &mut before[candidate.rows.end][next as usize];
                *reached = reached.min(so_far);
                *if_taken = if_taken.min(so_far + after[candidate.rows.end][next as usize]);
            }
        }
        after[0].into_iter().fold(f64::INFINITY, f64::min)
    });
    let cheaper = |a: (f64, Habit), b: (f64, Habit)| if b.0 < a.0 { b } else { a };
    let (least, habit) = totals.into_iter().zip(habits).reduce(cheaper).expect("there are mixes");
    Weighed { habit, least, if_taken }
}

fn to_the_end(table: &[Candidate], habit: &Habit) -> Costs {
    let rows = table.iter().map(|candidate| candidate.rows.end).max().unwrap_or(0);
    let mut after = vec![[f64::INFINITY; 4]; rows + 1];
    after[rows] = [0.0; 4];
    for candidate in table.iter().rev() {
        for last in Family::ALL {
            let (cost, next) = habit.step(last, candidate);
            let total = f64::from(cost) + after[candidate.rows.end][next as usize];
            let least = &mut after[candidate.rows.start][last as usize];
            *least = least.min(total);
        }
    }
    after
}

fn choices<'a>(
    table: &'a [Candidate],
    habit: &Habit,
    if_taken: &[f64],
    least: f64,
) -> Vec<Choice<'a>> {
    let after = to_the_end(table, habit);
    let from_start = |family: &Family| after[0][*family as usize];
    let first = Family::ALL.into_iter().min_by(|a, b| from_start(a).total_cmp(&from_start(b)));
    let (mut row, mut last) = (0, first.unwrap_or(Family::Short));
    let mut choices: Vec<Choice<'_>> = Vec::new();
    loop {
        let total = |candidate: &Candidate| {
            let (cost, next) = habit.step(last, candidate);
            f64::from(cost) + after[candidate.rows.end][next as usize]
        };
        let from_here = &table[table.partition_point(|it| it.rows.start < row)..];
        let here = from_here.iter().take_while(|it| it.rows.start == row);
        let Some(candidate) = here.min_by(|a, b| total(a).total_cmp(&total(b))) else { break };
        choices.push(Choice { candidate, follows: (last, habit.order(last)), rivals: Vec::new() });
        (row, last) = (candidate.rows.end, habit.step(last, candidate).1);
    }
    for (rival, if_taken) in table.iter().zip(if_taken).filter(|it| it.0.role != Role::Blank) {
        let first = choices.partition_point(|it| it.candidate.rows.end <= rival.rows.start);
        let overlaps = |it: &&mut Choice<'_>| it.candidate.rows.start < rival.rows.end;
        for choice in choices[first..].iter_mut().take_while(overlaps) {
            if !std::ptr::eq(choice.candidate, rival) {
                choice.rivals.push(((if_taken - least) as Bits, rival));
            }
        }
    }
    choices.iter_mut().for_each(|it| it.rivals.sort_by(|a, b| a.0.total_cmp(&b.0)));
    choices
}
