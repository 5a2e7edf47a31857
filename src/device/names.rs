//! Words for people: labels, and what the numbers of an enum or the bits of a bit set stand for.

use std::{ops::RangeInclusive, sync::Arc};

use super::number::{Decimal, Scale};
use crate::model::Lang;

/// One text in both languages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub en: Arc<str>,
    pub zh: Arc<str>,
}

impl Label {
    /// Without a Chinese text, the English one serves for both.
    pub fn new(en: &str, zh: Option<&str>) -> Self {
        let en: Arc<str> = en.into();
        Self { zh: zh.map_or_else(|| en.clone(), Arc::from), en }
    }

    pub fn get(&self, lang: Lang) -> &Arc<str> {
        match lang {
            Lang::En => &self.en,
            Lang::Zh => &self.zh,
        }
    }
}

/// What one number, a span of numbers or one bit stands for.
#[derive(Clone, Debug)]
pub struct Meaning {
    pub numbers: RangeInclusive<i128>,
    pub label: Label,
    /// The scale and the unit of a field that takes them from this one.
    pub scale: Scale,
    pub unit: Option<Arc<str>>,
    /// What such a field shows in place of a reading, as in an empty record.
    pub state: Option<Arc<str>>,
}

impl Meaning {
    /// What it is worth to a field that is multiplied by its enum's field.
    pub fn as_factor(&self) -> Option<Decimal> {
        self.state.is_none().then(|| self.scale.factor())
    }
}

/// The meanings of a field's numbers or bits. Single numbers come before the spans that hold them.
#[derive(Clone, Debug)]
pub enum Names {
    Enum(Arc<[Meaning]>),
    Flags(Arc<[Meaning]>),
}

impl Names {
    /// The entry of an enum. A signed field's may be listed by its value (-1) or its bits (0xFFFF).
    pub fn choice(&self, number: i128, pattern: u64) -> Option<&Meaning> {
        match self {
            Self::Enum(meanings) => {
                find(meanings, number).or_else(|| find(meanings, pattern.into()))
            }
            Self::Flags(_) => None,
        }
    }

    pub fn text(&self, number: i128, pattern: u64, lang: Lang) -> Option<Arc<str>> {
        self.spell(number, pattern, lang).0
    }

    /// The text, and for a bit set the names that it joins.
    pub fn spell(&self, number: i128, pattern: u64, lang: Lang) -> (Option<Arc<str>>, Option<Set>) {
        let Self::Flags(meanings) = self else {
            return (self.choice(number, pattern).map(|it| it.label.get(lang).clone()), None);
        };
        let set = set_bits(meanings, pattern, lang);
        let text = match (&*set, lang) {
            ([], Lang::En) => "none".into(),
            ([], Lang::Zh) => "无".into(),
            ([name], _) => name.clone(),
            (names, _) => names.join(", ").into(),
        };
        (Some(text), Some(set))
    }
}

/// The names of the bits that are set.
type Set = Arc<[Arc<str>]>;

fn find(meanings: &[Meaning], number: i128) -> Option<&Meaning> {
    meanings.iter().find(|meaning| meaning.numbers.contains(&number))
}

fn set_bits(meanings: &[Meaning], pattern: u64, lang: Lang) -> Set {
    let name = |bit: u32| match find(meanings, bit.into()) {
        Some(meaning) => meaning.label.get(lang).clone(),
        None => format!("bit {bit}").into(),
    };
    match pattern {
        // The usual state of alarms, which this way takes no memory.
        0 => Set::default(),
        _ => (0..u64::BITS).filter(|bit| pattern >> bit & 1 == 1).map(name).collect(),
    }
}
