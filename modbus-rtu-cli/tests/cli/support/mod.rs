//! Running the real `mbrtu` against its own emulator.

pub(crate) mod fake;
pub(crate) mod scripted;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::Value;

/// Far longer than anything takes, even on a busy machine.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// One of each device, for `emulate`.
pub(crate) const ALL: &str = "1=tpcm 2=pr112 3=pr223ds 4=pr122vf 5=ref601";

/// The address and the name of each device in [`ALL`].
pub(crate) fn units() -> impl Iterator<Item = (&'static str, &'static str)> {
    ALL.split(' ').map(|pair| pair.split_once('=').unwrap())
}

/// What each of `rows` has under `key`, as text.
pub(crate) fn field(rows: &[Value], key: &str) -> Vec<String> {
    rows.iter().map(|row| row[key].to_string().replace('"', "")).collect()
}

/// A call of the tool. `line` is split at spaces; [`Mbrtu::arg`] adds a word that has some.
pub(crate) fn mbrtu(line: &str) -> Mbrtu {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mbrtu"));
    command.args(line.split_whitespace());
    command.env_remove("MBRTU_PASSWORD").env_remove("MBRTU_NEW_PASSWORD");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Mbrtu { command, input: Vec::new() }
}

#[must_use]
pub(crate) struct Mbrtu {
    pub(crate) command: Command,
    input: Vec<u8>,
}

/// What a finished run has left.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Mbrtu {
    pub(crate) fn arg(mut self, word: &str) -> Self {
        self.command.arg(word);
        self
    }

    pub(crate) fn env(mut self, variable: &str, value: &str) -> Self {
        self.command.env(variable, value);
        self
    }

    pub(crate) fn input(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.input = bytes.into();
        self
    }

    pub(crate) fn run(mut self) -> Ran {
        let mut child = self.command.spawn().unwrap();
        let stdin = child.stdin.take();
        thread::spawn(move || stdin.map(|mut stdin| stdin.write_all(&self.input)));
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// The standard output of a run that must succeed.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        let ran = self.run();
        assert_eq!(ran.status, Some(0), "{ran:#?}");
        ran.stdout
    }

    /// The rows of a run that must succeed.
    #[track_caller]
    pub(crate) fn json(self) -> Vec<Value> {
        serde_json::from_str(&self.arg("--format=json").ok()).unwrap()
    }

    /// The one line that a run must complain with as it exits with `status`.
    #[track_caller]
    pub(crate) fn fails(self, status: i32) -> String {
        let ran = self.run();
        assert_eq!((ran.status, ran.stderr.lines().count()), (Some(status), 1), "{ran:#?}");
        ran.stderr
    }

    /// What `--errors json` says of a run that must exit with `status`.
    #[track_caller]
    pub(crate) fn error(self, status: i32) -> Value {
        let ran = self.arg("--errors=json").run();
        assert_eq!(ran.status, Some(status), "{ran:#?}");
        serde_json::from_str(ran.stderr.lines().last().unwrap()).unwrap()
    }

    /// Leaves it running until the result is dropped.
    pub(crate) fn start(mut self) -> Running {
        let mut child = self.command.spawn().unwrap();
        Running {
            stdout: Lines::of(child.stdout.take()),
            stderr: Lines::of(child.stderr.take()),
            child,
        }
    }
}

pub(crate) struct Running {
    pub(crate) child: Child,
    pub(crate) stdout: Lines,
    pub(crate) stderr: Lines,
}

impl Running {
    #[cfg(unix)]
    pub(crate) fn kill(&self, signal: i32) {
        let order = format!("kill -{signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &order]).status().unwrap().success());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// What a running program prints on one stream.
pub(crate) struct Lines(Receiver<String>);

impl Lines {
    fn of(stream: Option<impl Read + Send + 'static>) -> Self {
        let (sender, receiver) = mpsc::channel();
        let lines = stream.into_iter().flat_map(|stream| BufReader::new(stream).lines());
        thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self(receiver)
    }

    /// The next line that contains `text`.
    #[track_caller]
    pub(crate) fn wait_for(&self, text: &str) -> String {
        loop {
            let line = self.0.recv_timeout(PATIENCE).expect(text);
            if line.contains(text) {
                return line;
            }
        }
    }

    /// All that is left, once the program has ended.
    pub(crate) fn rest(&self) -> Vec<String> {
        self.0.iter().collect()
    }
}

/// `mbrtu emulate` or `serve` on a free loopback port.
pub(crate) struct Emulator {
    pub(crate) running: Running,
    pub(crate) address: String,
    form: &'static str,
}

impl Emulator {
    /// Emulates `units`, such as `1=tpcm` or `1=pr112 --addressing abb`, behind Modbus TCP.
    pub(crate) fn start(units: &str) -> Self {
        Self::listen(&format!("emulate {units}"), "--tcp")
    }

    /// Runs `line` with `form`, which is `--tcp` or `--rtu-over-tcp`.
    pub(crate) fn listen(line: &str, form: &'static str) -> Self {
        let running = mbrtu(line).arg(form).arg("127.0.0.1:0").start();
        let address = running.stdout.wait_for("listening on").split(' ').nth(2).unwrap().into();
        Self { running, address, form }
    }

    /// A call of the tool as this emulator's master.
    pub(crate) fn mbrtu(&self, line: &str) -> Mbrtu {
        let call = mbrtu(line).arg(self.form).arg(&self.address);
        if line.contains("--timeout") { call } else { call.arg("--timeout=20000") }
    }

    /// Types `line` into its script, and returns its next sentence that contains `text`.
    #[track_caller]
    pub(crate) fn tell(&self, line: &str, text: &str) -> String {
        writeln!(self.running.child.stdin.as_ref().unwrap(), "{line}").unwrap();
        self.running.stdout.wait_for(text)
    }

    /// The value of the one point that `line`, such as `--device tpcm i1`, gets.
    #[track_caller]
    pub(crate) fn get(&self, line: &str) -> Value {
        let [row] = self.mbrtu(&format!("get {line}")).json().try_into().unwrap();
        row["value"].clone()
    }
}
