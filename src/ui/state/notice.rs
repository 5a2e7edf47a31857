//! What the screen tells the user in passing.

use std::time::Duration;

use super::App;

/// Long enough to read two lines.
const NOTICE_TIME: Duration = Duration::from_secs(10);

/// A remark above the status line, which goes with the next key or after a while.
pub struct Notice {
    pub text: String,
    pub is_error: bool,
    age: Duration,
}

impl App {
    pub(super) fn say(&mut self, text: impl Into<String>) {
        self.notice = Some(Notice { text: text.into(), is_error: false, age: Duration::ZERO });
        self.changed = true;
    }

    pub(super) fn complain(&mut self, text: impl Into<String>) {
        self.notice = Some(Notice { text: text.into(), is_error: true, age: Duration::ZERO });
        self.changed = true;
    }

    pub(super) fn age_notice(&mut self, elapsed: Duration) {
        self.notice.iter_mut().for_each(|notice| notice.age += elapsed);
        let is_over = |notice: &mut Notice| !notice.is_error && notice.age > NOTICE_TIME;
        self.changed |= self.notice.take_if(is_over).is_some();
    }
}
