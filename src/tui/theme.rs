//! Styles by role. A user's theme lists only what it changes in a built-in one.

use std::collections::BTreeMap;
use std::ops::Index;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use ratatui::style::{Color, Modifier, Style};
use serde::Deserialize;

use crate::formats::ron_text::{self, Name, Pairs};
use crate::formats::{Fault, FileError, files};
use crate::target::Reg;
use crate::text::excerpt;

const VERSION: u32 = 1;

const BUILT_IN: [(&str, &str); 4] = [
    ("dark", include_str!("../../themes/dark.ron")),
    ("light", include_str!("../../themes/light.ron")),
    ("colour-blind", include_str!("../../themes/colour-blind.ron")),
    ("mono", include_str!("../../themes/mono.ron")),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Text,
    Faint,
    Border,
    Title,
    Key,
    Selected,
    /// A node that the why pane names.
    Lit,
    Good,
    Warning,
    Bad,
    Interference,
    Affinity,
    Keyword,
    Function,
    Type,
    Literal,
    /// The source line at the cursor, and its other instructions.
    Related,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Theme {
    pub name: String,
    /// The file that makes or would override this theme, to be watched.
    pub path: Option<PathBuf>,
    styles: BTreeMap<Role, Style>,
    registers: Vec<Style>,
}

#[derive(Default, Deserialize)]
#[serde(rename = "Theme", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct ThemeFile<'a> {
    #[serde(rename = "version")]
    _version: u32,
    base: Option<Name<'a>>,
    styles: Pairs<Role, Name<'a>>,
    registers: Vec<Name<'a>>,
}

impl Theme {
    /// `name` is a built-in theme, one in the user's `themes` folder, or a path.
    pub fn load(name: &str, config: Option<&Path>) -> Result<Theme, FileError> {
        let own = config.map(|folder| folder.join("themes").join(format!("{name}.ron")));
        let is_path = name.contains(std::path::is_separator) || name.ends_with(".ron");
        let path = if is_path { Some(name.into()) } else { own };
        let built_in = Theme::built_in(name);
        let theme = match (path.as_deref().filter(|path| is_path || path.exists()), built_in) {
            (Some(path), base) => {
                let base = base.or_else(|| Theme::built_in("dark")).unwrap_or_default();
                base.overlaid(&files::read_text(path)?).map_err(|it| it.in_file(path.display()))?
            }
            (None, Some(theme)) => theme,
            (None, None) => {
                let known = Theme::names(config).join(", ");
                return Err(FileError::new(name, format!("no such theme (there are {known})")));
            }
        };
        Ok(Theme { name: name.to_owned(), path, ..theme })
    }

    pub fn names(config: Option<&Path>) -> Vec<String> {
        let files = config.and_then(|folder| folder.join("themes").read_dir().ok());
        let names = files.into_iter().flatten().flatten().map(|file| file.file_name());
        let own = names.filter_map(|name| Some(name.to_str()?.strip_suffix(".ron")?.to_owned()));
        BUILT_IN.iter().map(|(name, _)| name.to_string()).chain(own.sorted()).unique().collect()
    }

    pub fn register(&self, reg: Reg) -> Style {
        self.registers[reg.index() % self.registers.len()]
    }

    fn built_in(name: &str) -> Option<Theme> {
        let name = match name {
            "color-blind" => "colour-blind",
            "monochrome" => "mono",
            name => name,
        };
        let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
        Some(Theme::default().overlaid(text).expect("the built-in themes are tested"))
    }

    pub fn overlaid(mut self, text: &str) -> Result<Theme, Fault> {
        ron_text::check_version(text, VERSION)?;
        let file: ThemeFile = ron_text::parse(text)?;
        if let Some(base) = file.base {
            let unknown = || base.fault(text, format!("{} is no built-in theme", excerpt(&base.0)));
            self = Theme::built_in(&base.0).ok_or_else(unknown)?;
        }
        let style = |words: &Name| parse_style(&words.0).map_err(|cause| words.fault(text, cause));
        for (role, words) in &file.styles.0 {
            self.styles.insert(*role, style(words)?);
        }
        if !file.registers.is_empty() {
            self.registers = file.registers.iter().map(style).try_collect()?;
        }
        Ok(self)
    }
}

impl Index<Role> for Theme {
    type Output = Style;

    fn index(&self, role: Role) -> &Style {
        &self.styles[&role]
    }
}

/// `bold red on #202020`.
fn parse_style(text: &str) -> Result<Style, String> {
    let color = |word: &str| {
        let unknown = |_| format!("{} is neither a colour nor an attribute", excerpt(word));
        word.parse::<Color>().map_err(unknown)
    };
    let (mut style, mut words) = (Style::new(), text.split_whitespace());
    while let Some(word) = words.next() {
        style = match word {
            "bold" => style.add_modifier(Modifier::BOLD),
            "dim" => style.add_modifier(Modifier::DIM),
            "italic" => style.add_modifier(Modifier::ITALIC),
            "underlined" => style.add_modifier(Modifier::UNDERLINED),
            "reversed" => style.add_modifier(Modifier::REVERSED),
            "on" => style.bg(color(words.next().ok_or("`on` needs a colour after it")?)?),
            _ => style.fg(color(word)?),
        };
    }
    Ok(style)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_theme_has_every_role() {
        for (name, _) in BUILT_IN {
            let theme = Theme::load(name, None).unwrap();
            assert_eq!(theme.styles.len(), Role::Related as usize + 1, "{name}");
            assert!(!theme.registers.is_empty());
        }
    }

    #[test]
    fn mono_has_no_colour() {
        let theme = Theme::load("mono", None).unwrap();
        let mut styles = theme.styles.values().chain(&theme.registers);
        assert!(styles.all(|style| style.fg.is_none() && style.bg.is_none()));
    }

    #[test]
    fn a_users_file_overrides_only_what_it_lists() {
        let config = tempfile::tempdir().unwrap();
        std::fs::create_dir(config.path().join("themes")).unwrap();
        let load = |text: &str| {
            std::fs::write(config.path().join("themes/light.ron"), text).unwrap();
            Theme::load("light", Some(config.path()))
        };
        let theme = load(include_str!("../../tests/fixtures/v1/theme.ron")).unwrap();
        assert_eq!(theme[Role::Bad], Style::new().bold().red().bg(Color::Rgb(0x20, 0x20, 0x20)));
        assert_eq!(theme[Role::Text], Theme::load("light", None).unwrap()[Role::Text]);

        let error = load("(styles: {\n\n bad: \"blod\"})").unwrap_err();
        assert_eq!((error.line, error.cause.contains("`blod`")), (Some(3), true));
        assert!(load("(styles: {nope: \"red\"})").unwrap_err().cause.contains("nope"));
    }
}
