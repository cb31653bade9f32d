//! What a command has to say, and in which colour.

use super::theme::Role;
use crate::session::Error;
use crate::session::explain::Story;

#[derive(Clone)]
pub struct Answer {
    pub story: Story,
    pub role: Role,
}

impl Answer {
    pub fn of(result: Result<Story, Error>) -> Answer {
        match result {
            Ok(story) => Answer { story, role: Role::Title },
            Err(Error::Stopped) => {
                let story = Story::new("stopped", ["Stopped; nothing has changed.".into()]);
                Answer { story, role: Role::Warning }
            }
            Err(error) => {
                let title = if matches!(error, Error::Refused(_)) { "refused" } else { "error" };
                Answer {
                    story: Story::new(title, error.to_string().lines().map(String::from)),
                    role: Role::Bad,
                }
            }
        }
    }
}
