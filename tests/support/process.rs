use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    os::unix::fs::FileExt,
    process::{Child, Command},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::eventually;

/// A process that is killed when this is dropped.
pub(crate) struct Running {
    child: Child,
    stdout: fs::File,
    stderr: fs::File,
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
    /// The peak resident memory, as last seen before the process ended.
    pub(crate) memory: u64,
}

pub(crate) trait Runs {
    fn start(&mut self) -> Running;

    #[track_caller]
    fn succeeds(&mut self) -> Outcome {
        self.start().exits(0, "")
    }

    /// Asserts the exit code, and that stderr holds `cause`.
    #[track_caller]
    fn fails(&mut self, code: i32, cause: &str) -> Outcome {
        self.start().exits(code, cause)
    }
}

impl Runs for Command {
    fn start(&mut self) -> Running {
        let [stdout, stderr] = [(); 2].map(|()| tempfile::tempfile().unwrap());
        self.stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        Running { child: self.spawn().unwrap(), stdout, stderr }
    }
}

impl Running {
    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub(crate) fn log(&self) -> String {
        text(&self.stderr)
    }

    /// A number from a file of the process in `/proc`, such as `RssAnon` from `status`.
    pub(crate) fn reading(&self, file: &str, field: &str) -> u64 {
        let lines =
            fs::read_to_string(format!("/proc/{}/{file}", self.child.id())).unwrap_or_default();
        let value = lines
            .lines()
            .find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))
            .unwrap_or("0")
            .trim();
        value
            .strip_suffix(" kB")
            .map_or_else(|| value.parse().unwrap(), |kib| kib.parse::<u64>().unwrap() << 10)
    }

    /// What it has mapped into memory.
    pub(crate) fn maps(&self) -> String {
        fs::read_to_string(format!("/proc/{}/maps", self.child.id())).unwrap()
    }

    /// The seconds that all its threads have run, to a hundredth.
    pub(crate) fn cpu_time(&self) -> f64 {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
        // The 14th and 15th fields, of which the second is a name that may hold spaces.
        let ticks = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
        ticks.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / 100.0
    }

    /// The memory in use beside the page cache.
    pub(crate) fn own_memory(&self) -> u64 {
        self.reading("status", "RssAnon")
    }

    /// Waits for the end, and calls `meanwhile` every millisecond until then.
    pub(crate) fn wait_with(&mut self, mut meanwhile: impl FnMut()) -> Outcome {
        let (mut memory, deadline) = (0, Instant::now() + Duration::from_secs(900));
        while self.is_running() {
            assert!(Instant::now() < deadline, "the process hangs: {}", self.log());
            memory = memory.max(self.reading("status", "VmHWM"));
            meanwhile();
            thread::sleep(Duration::from_millis(1));
        }
        Outcome {
            code: self.child.wait().unwrap().code(),
            stdout: text(&self.stdout),
            stderr: self.log(),
            memory,
        }
    }

    pub(crate) fn wait(&mut self) -> Outcome {
        self.wait_with(|| {})
    }

    #[track_caller]
    pub(crate) fn exits(&mut self, code: i32, cause: &str) -> Outcome {
        let outcome = self.wait();
        assert!(
            outcome.code == Some(code) && outcome.stderr.contains(cause),
            "not {code} with {cause:?}: {outcome:#?}"
        );
        outcome
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Outcome {
    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The digest that `pack` or `verify` printed.
    pub(crate) fn digest(&self) -> &str {
        self.stdout.lines().find_map(|line| line.strip_prefix("digest ")).unwrap()
    }
}

/// A server that is listening.
pub(crate) struct Replica {
    pub(crate) process: Running,
    pub(crate) address: String,
    command: Command,
    metrics: String,
}

impl Replica {
    pub(crate) fn start(mut command: Command, address: &str) -> Self {
        command.env("ABPIR_LOG_FORMAT", "json").env("ABPIR_METRICS_LISTEN", "127.0.0.1:0");
        let (process, address, metrics) = listen(&mut command, address);
        Self { process, address, command, metrics }
    }

    pub(crate) fn kill(&mut self) {
        self.process.signal(Signal::KILL);
        self.process.wait();
    }

    /// Starts it again on the same address, once it has ended.
    pub(crate) fn revive(&mut self) {
        (self.process, self.address, self.metrics) = listen(&mut self.command, &self.address);
    }

    /// Sends SIGHUP and waits for the log to say `outcome` once more.
    pub(crate) fn reload(&self, outcome: &str) {
        let before = self.process.log().matches(outcome).count();
        self.process.signal(Signal::HUP);
        eventually(outcome, || self.process.log().matches(outcome).count() > before);
    }

    /// The whole HTTP response from the metrics port.
    pub(crate) fn http(&self, path: &str) -> String {
        let (mut stream, mut response) =
            (TcpStream::connect(&self.metrics).unwrap(), String::new());
        stream
            .write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes())
            .unwrap();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    pub(crate) fn metric(&self, name: &str) -> u64 {
        let prefix = format!("abpir_{name} ");
        self.http("/metrics")
            .lines()
            .find_map(|line| line.strip_prefix(&prefix)?.parse().ok())
            .unwrap_or(0)
    }

    /// How many `Answer` calls it has had, once none is under way.
    pub(crate) fn queries(&self) -> u64 {
        eventually("no fetch is under way", || self.metric("active_fetches") == 0);
        let refused = |reason| self.metric(&format!("refusals_total{{reason=\"{reason}\"}}"));
        self.metric("fetches_total")
            + ["gone", "malformed", "over_limit", "unknown_store"].map(refused).iter().sum::<u64>()
    }
}

impl AsRef<str> for Replica {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

/// The process, its address and its metrics address.
fn listen(command: &mut Command, address: &str) -> (Running, String, String) {
    let mut process = command.env("ABPIR_LISTEN", address).start();
    let logged = |process: &Running, message: &str| {
        let log = process.log();
        let event = log
            .lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok())
            .find(|e| e["message"] == message);
        event.map(|event| event["address"].as_str().unwrap().to_owned())
    };
    eventually("the server listens", || {
        assert!(process.is_running(), "the server ended: {}", process.log());
        logged(&process, "listening").is_some()
    });
    let (address, metrics) =
        (logged(&process, "listening").unwrap(), logged(&process, "serving metrics").unwrap());
    (process, address, metrics)
}

fn text(file: &fs::File) -> String {
    let mut bytes = vec![0; file.metadata().unwrap().len() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    String::from_utf8_lossy(&bytes).into()
}
