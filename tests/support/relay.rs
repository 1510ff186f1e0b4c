//! A TCP relay on loopback that counts bytes, and can delay, slow, hold or cut them.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{eventually, fresh_host};

#[derive(Clone, Copy, Default)]
pub(crate) struct Shaping {
    /// Each way.
    pub(crate) delay: Duration,
    pub(crate) bytes_per_second: Option<f64>,
    /// Passes no more than so many bytes from the server until it is released.
    pub(crate) hold_after: Option<u64>,
}

pub(crate) struct Relay {
    pub(crate) address: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(crate) struct State {
    pub(crate) up: u64,
    pub(crate) down: u64,
    /// When each connection was accepted.
    pub(crate) accepted: Vec<Instant>,
    /// When the bytes from the server reached each total.
    pub(crate) deliveries: Vec<(Instant, u64)>,
    pub(crate) target: String,
    shaping: Shaping,
    sockets: Vec<TcpStream>,
    closed: bool,
}

impl Relay {
    pub(crate) fn to(target: impl AsRef<str>) -> Self {
        Self::shaped(target, Shaping::default())
    }

    pub(crate) fn holding(target: impl AsRef<str>, bytes: u64) -> Self {
        Self::shaped(target, Shaping { hold_after: Some(bytes), ..Shaping::default() })
    }

    pub(crate) fn shaped(target: impl AsRef<str>, shaping: Shaping) -> Self {
        let listener = TcpListener::bind((fresh_host(), 0)).unwrap();
        let state = Arc::new(Mutex::new(State {
            target: target.as_ref().into(),
            shaping,
            ..State::default()
        }));
        let relay =
            Self { address: listener.local_addr().unwrap().to_string(), state: state.clone() };
        thread::spawn(move || {
            for client in
                listener.incoming().flatten().take_while(|_| !state.lock().unwrap().closed)
            {
                let mut locked = state.lock().unwrap();
                locked.accepted.push(Instant::now());
                let Ok(server) = TcpStream::connect(&locked.target) else { continue };
                locked.sockets.extend([&client, &server].map(|socket| socket.try_clone().unwrap()));
                drop(locked);
                pump(&client, &server, state.clone(), false);
                pump(&server, &client, state.clone(), true);
            }
        });
        relay
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The bytes that have passed both ways.
    pub(crate) fn bytes(&self) -> u64 {
        let state = self.state();
        state.up + state.down
    }

    pub(crate) fn wait_until_held(&self) {
        eventually("the relay holds back bytes", || self.state().is_held());
    }

    pub(crate) fn release(&self) {
        self.state().shaping.hold_after = None;
    }

    /// Ends the open connections, with whatever is held back. New ones pass freely.
    pub(crate) fn cut(&self) {
        self.state().sockets.drain(..).for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
        self.release();
    }
}

impl AsRef<str> for Relay {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.state().closed = true;
        self.cut();
        let _wake_the_listener = TcpStream::connect(&self.address);
    }
}

impl State {
    fn is_held(&self) -> bool {
        self.shaping.hold_after.is_some_and(|limit| self.down >= limit)
    }
}

fn pump(from: &TcpStream, to: &TcpStream, state: Arc<Mutex<State>>, down: bool) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    let _ = to.set_nodelay(true);
    let Shaping { delay, bytes_per_second, .. } = state.lock().unwrap().shaping;
    let (sender, queue) = mpsc::sync_channel(if delay.is_zero() { 1 } else { 4096 });
    thread::spawn(move || {
        let (mut buffer, mut free) = (vec![0; 32 << 10], Instant::now());
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            let on_the_wire =
                Duration::from_secs_f64(bytes_per_second.map_or(0.0, |rate| len as f64 / rate));
            free = free.max(Instant::now()) + on_the_wire;
            if sender.send((free + delay, buffer[..len].to_vec())).is_err() {
                break;
            }
        }
    });
    thread::spawn(move || {
        for (due, bytes) in queue {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            while down && state.lock().unwrap().is_held() {
                thread::sleep(Duration::from_millis(2));
            }
            let mut state = state.lock().unwrap();
            *if down { &mut state.down } else { &mut state.up } += bytes.len() as u64;
            let total = state.down;
            state.deliveries.extend(down.then(|| (Instant::now(), total)));
            drop(state);
            if to.write_all(&bytes).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Write);
    });
}
