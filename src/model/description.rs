//! How an instruction or a value with no name in the source is spoken of: `the 2nd xor at line 14`.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Description {
    /// How many of the same come before it.
    pub ordinal: usize,
    pub word: String,
    pub place: Whereabouts,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Whereabouts {
    At(usize),
    /// It has no line of its own, and the nearest instruction has this one.
    Near(usize),
    /// A block, or the register of an argument.
    In(String),
    /// Of a constant, which is anywhere: its number.
    Equal(String),
    /// Of an address: its symbol.
    Of(String),
}

impl Description {
    /// The one that the words begin with, and how many of them it takes.
    pub fn at_start_of(words: &[impl AsRef<str>]) -> Option<(Description, usize)> {
        let words: Vec<&str> = words.iter().take(6).map(AsRef::as_ref).collect();
        let ["the", rest @ ..] = &words[..] else { return None };
        let number = |word: &str| word.get(..word.len().checked_sub(2)?)?.parse::<usize>().ok();
        let ordinal = rest.first().and_then(|it| number(it)?.checked_sub(1));
        let (word, place, length) = match &rest[usize::from(ordinal.is_some())..] {
            [word, "at", "line", line, ..] => (word, Whereabouts::At(line.parse().ok()?), 5),
            [word, "near", "line", line, ..] => (word, Whereabouts::Near(line.parse().ok()?), 5),
            [word, "in", name, ..] => (word, Whereabouts::In(name.to_string()), 4),
            [word @ "address", "of", symbol, ..] => (word, Whereabouts::Of(symbol.to_string()), 4),
            [word @ "constant", number, ..] if number.parse::<i128>().is_ok() => {
                (word, Whereabouts::Equal(number.to_string()), 3)
            }
            _ => return None,
        };
        let description =
            Description { ordinal: ordinal.unwrap_or(0), word: word.to_string(), place };
        Some((description, length + usize::from(ordinal.is_some())))
    }

    /// In full, or brief.
    pub fn parse(text: &str) -> Option<Description> {
        Description::parse_full(text).or_else(|| Description::parse_brief(text))
    }

    /// `xor@14` for a narrow column; `xor#2@14` for the 2nd, and `xor~14` for one near that line.
    pub fn brief(&self) -> String {
        let number =
            if self.ordinal > 0 { format!("#{}", self.ordinal + 1) } else { String::new() };
        match self.place {
            Whereabouts::At(line) => format!("{}{number}@{line}", self.word),
            Whereabouts::Near(line) => format!("{}{number}~{line}", self.word),
            Whereabouts::In(ref name) => format!("{}{number}@{name}", self.word),
            _ => self.to_string(),
        }
    }

    fn parse_brief(text: &str) -> Option<Description> {
        let (head, line) = text.split_once(['@', '~']).filter(|it| !it.0.contains(' '))?;
        let (word, number) = head.split_once('#').unwrap_or((head, "1"));
        let place = match (text.contains('@'), line.parse()) {
            (true, Ok(line)) => Whereabouts::At(line),
            (false, Ok(line)) => Whereabouts::Near(line),
            (true, Err(_)) => Whereabouts::In(line.into()),
            (false, Err(_)) => return None,
        };
        Some(Description {
            ordinal: number.parse::<usize>().ok()?.checked_sub(1)?,
            word: word.into(),
            place,
        })
    }

    fn parse_full(text: &str) -> Option<Description> {
        let words: Vec<&str> = text.split(' ').collect();
        Description::at_start_of(&words).filter(|it| it.1 == words.len()).map(|it| it.0)
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Description { ordinal, word, place } = self;
        let number = ordinal + 1;
        let ending = match (number % 100, number % 10) {
            (1, _) if number == 1 => return write!(f, "the {word} {place}"),
            (11..=13, _) => "th",
            (_, 1) => "st",
            (_, 2) => "nd",
            (_, 3) => "rd",
            _ => "th",
        };
        write!(f, "the {number}{ending} {word} {place}")
    }
}

impl fmt::Display for Whereabouts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Whereabouts::At(line) => write!(f, "at line {line}"),
            Whereabouts::Near(line) => write!(f, "near line {line}"),
            Whereabouts::In(name) => write!(f, "in {name}"),
            Whereabouts::Equal(number) => f.write_str(number),
            Whereabouts::Of(symbol) => write!(f, "of {symbol}"),
        }
    }
}

#[test]
fn what_is_printed_is_read_back() {
    let places = [Whereabouts::At(14), Whereabouts::Near(2), Whereabouts::In("bb.3".into())];
    for (ordinal, place) in itertools::iproduct!(0..120, places) {
        let own = Description { ordinal, word: "xor".into(), place };
        assert_eq!(Description::parse(&own.brief()).as_ref(), Some(&own));
        assert_eq!(Description::parse(&own.to_string()), Some(own));
    }
    for text in ["the constant -1", "the address of table"] {
        assert_eq!(Description::parse(text).unwrap().to_string(), text);
    }
    assert_eq!(Description::at_start_of(&["the", "r1"]), None);
    let words = ["the", "22nd", "add", "at", "line", "3", "eax"];
    let (found, length) = Description::at_start_of(&words).unwrap();
    assert_eq!((&*found.to_string(), length), ("the 22nd add at line 3", 6));
}
