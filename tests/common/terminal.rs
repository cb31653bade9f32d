//! The real binary in a pseudo-terminal.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};

/// Only ends a test that is failing anyway.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Terminal {
    pub parser: vt100::Parser,
    pub child: Box<dyn Child + Send + Sync>,
    pub master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
}

impl Terminal {
    /// `home` is the working folder, and takes the settings and the autosaves.
    pub fn start(home: &Path, arguments: &[&str], size: (u16, u16)) -> Terminal {
        Terminal::of(CommandBuilder::new(super::binary()), home, arguments, size)
    }

    /// With nothing on its PATH.
    pub fn start_without_programs(home: &Path, arguments: &[&str], size: (u16, u16)) -> Terminal {
        let mut command = CommandBuilder::new(super::binary());
        command.env("PATH", home);
        Terminal::of(command, home, arguments, size)
    }

    fn of(
        mut command: CommandBuilder,
        home: &Path,
        arguments: &[&str],
        (cols, rows): (u16, u16),
    ) -> Terminal {
        let size = PtySize { rows, cols, ..PtySize::default() };
        let pair = portable_pty::native_pty_system().openpty(size).unwrap();
        command.args(arguments);
        command.cwd(home);
        command.env("XDG_STATE_HOME", home);
        command.env("XDG_CONFIG_HOME", home);
        command.env("VISUAL", "sh editor.sh");
        let child = pair.slave.spawn_command(command).unwrap();

        let (mut reader, (sender, output)) =
            (pair.master.try_clone_reader().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            while let Ok(length @ 1..) = reader.read(&mut buffer) {
                _ = sender.send(buffer[..length].to_vec());
            }
        });
        let keyboard = pair.master.take_writer().unwrap();
        Terminal {
            parser: vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0),
            child,
            master: pair.master,
            keyboard,
            output,
        }
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn text(&self) -> String {
        self.parser.screen().contents()
    }

    pub fn wait_for(&mut self, text: &str) -> &mut Self {
        self.wait_until(text, true)
    }

    pub fn wait_for_none(&mut self, text: &str) -> &mut Self {
        self.wait_until(text, false)
    }

    fn wait_until(&mut self, text: &str, is_there: bool) -> &mut Self {
        while self.text().contains(text) != is_there {
            let bytes = self.output.recv_timeout(PATIENCE);
            let bytes =
                bytes.unwrap_or_else(|_| panic!("waited in vain on `{text}`:\n{}", self.text()));
            self.parser.process(&bytes);
        }
        self
    }

    /// A number from the process's /proc/PID/status, such as `VmHWM`; 0 where there is none.
    pub fn status(&self, key: &str) -> u64 {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.child.process_id().unwrap()));
        let value = |text: String| text.split(key).nth(1)?.split_whitespace().nth(1)?.parse().ok();
        status.ok().and_then(value).unwrap_or(0)
    }

    /// The processor time that it has used, in clock ticks.
    pub fn ticks(&self) -> u64 {
        let stat =
            std::fs::read_to_string(format!("/proc/{}/stat", self.child.process_id().unwrap()));
        stat.unwrap_or_default()
            .split(' ')
            .skip(13)
            .take(2)
            .filter_map(|it| it.parse::<u64>().ok())
            .sum()
    }

    /// The processor time of the thread that draws and reads keys, in milliseconds.
    pub fn screen_time(&self) -> f64 {
        let path = format!("/proc/{}/schedstat", self.child.process_id().unwrap());
        let stat = std::fs::read_to_string(path).unwrap_or_default();
        stat.split(' ').next().and_then(|it| it.parse().ok()).unwrap_or(f64::NAN) / 1e6
    }

    /// Waits for the process to end, and returns its exit code.
    pub fn finish(&mut self) -> u32 {
        while let Ok(bytes) = self.output.recv_timeout(PATIENCE) {
            self.parser.process(&bytes);
        }
        self.child.wait().unwrap().exit_code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
    }
}
