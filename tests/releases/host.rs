//! A web server for a folder, which breaks its downloads when it is told to.

use std::{
    fs,
    io::{self, BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    thread,
};

use crate::support::fresh_host;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Manner {
    #[default]
    Honest,
    /// It ends each download after so many bytes.
    Cuts(usize),
    /// It does that once, and then sends whole files whatever is asked.
    CutsAndIgnoresRanges(usize),
    IgnoresRanges,
    /// It sends zeros for ever after each file whose path has this in it.
    Endless(&'static str),
    Down,
}

#[derive(Default)]
struct State {
    manner: Manner,
    /// The path, the offset and the bytes sent, for all but `latest`.
    downloads: Vec<(String, usize, usize)>,
}

pub(super) struct Host {
    pub(super) url: String,
    state: Arc<Mutex<State>>,
}

impl Host {
    pub(super) fn of(folder: PathBuf, manner: Manner) -> Self {
        let listener = TcpListener::bind((fresh_host(), 0)).unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(State { manner, downloads: Vec::new() }));
        let shared = state.clone();
        thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| drop(serve(stream, &folder, &shared)));
        });
        Self { url, state }
    }

    pub(super) fn behave(&self, manner: Manner) {
        self.state.lock().unwrap().manner = manner;
    }

    /// Those since the last call.
    pub(super) fn downloads(&self) -> Vec<(String, usize, usize)> {
        std::mem::take(&mut self.state.lock().unwrap().downloads)
    }
}

fn serve(mut stream: TcpStream, folder: &Path, state: &Mutex<State>) -> io::Result<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let path = head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or("/");
    let range = head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
    let manner = state.lock().unwrap().manner;
    let Some(file) = fs::read(folder.join(&path[1..])).ok().filter(|_| manner != Manner::Down)
    else {
        return stream.write_all(b"HTTP/1.1 404 Not Found\r\n\r\n");
    };
    let range = range.filter(|_| manner != Manner::IgnoresRanges);
    let from = range.map_or(0, |(from, _)| from.parse().unwrap());
    let len =
        range.and_then(|(_, last)| last.parse().ok()).map_or(file.len(), |last: usize| last + 1);
    let end = match manner {
        Manner::Cuts(most) | Manner::CutsAndIgnoresRanges(most) => len.min(from + most),
        _ => len,
    };
    if path != "/latest" {
        let mut state = state.lock().unwrap();
        state.downloads.push((path.into(), from, end - from));
        if let Manner::CutsAndIgnoresRanges(_) = manner {
            state.manner = Manner::IgnoresRanges;
        }
    }
    match range {
        Some(_) => {
            write!(stream, "HTTP/1.1 206 \r\ncontent-range: bytes {from}-{}/*\r\n\r\n", len - 1)?
        }
        None => write!(stream, "HTTP/1.1 200 OK\r\n\r\n")?,
    }
    stream.write_all(&file[from..end])?;
    if matches!(manner, Manner::Endless(part) if path.contains(part)) {
        io::copy(&mut io::repeat(0), &mut stream)?;
    }
    Ok(())
}
