//! Seven files to open and recognise. Each is over half of 1 MiB, so each has its own message.

use std::f64::consts::TAU;

/// The names, in order of id, and the contents.
pub(super) fn generate() -> [(&'static str, Vec<u8>); 7] {
    [
        ("1-primes.txt", primes()),
        ("2-sines.csv", sines()),
        ("3-mandelbrot.bmp", bitmap(mandelbrot)),
        ("4-times-table.html", times_table()),
        ("5-rings.bmp", bitmap(rings)),
        ("6-sunflower.svg", sunflower()),
        ("7-scale.wav", scale()),
    ]
}

fn primes() -> Vec<u8> {
    let mut composite = vec![false; 1_500_000];
    let mut text = String::from("The primes below 1,500,000\n\n");
    for n in 2..composite.len() {
        if !composite[n] {
            text += &format!("{n}\n");
            composite.iter_mut().step_by(n).for_each(|multiple| *multiple = true);
        }
    }
    text.into()
}

fn sines() -> Vec<u8> {
    let row = |step: u32| {
        let (sine, cosine) = (f64::from(step) / 100.0).to_radians().sin_cos();
        format!("{:.2},{sine:.6},{cosine:.6}\n", f64::from(step) / 100.0)
    };
    format!("degrees,sine,cosine\n{}", String::from_iter((0..36_000).map(row))).into()
}

fn times_table() -> Vec<u8> {
    let row = |a: u32| {
        format!("<tr>{}\n", String::from_iter((1..=280).map(|b| format!("<td>{}", a * b))))
    };
    let rows = String::from_iter((1..=280).map(row));
    format!("<!doctype html>\n<title>Times table</title>\n<h1>Times table</h1>\n<table>\n{rows}</table>\n").into()
}

fn sunflower() -> Vec<u8> {
    let seed = |n: u32| {
        let (radius, (y, x)) =
            (f64::from(n).sqrt() * 4.0, (f64::from(n) * 137.507_764f64.to_radians()).sin_cos());
        let colour = if n < 6000 { "#5c3a11" } else { "#f2b705" };
        format!("<circle cx='{:.1}' cy='{:.1}' r='3' fill='{colour}'/>\n", x * radius, y * radius)
    };
    let seeds = String::from_iter((0..14_000).map(seed));
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='-500 -500 1000 1000'>\n{seeds}</svg>\n"
    )
    .into()
}

/// Red, green and blue at a point of the square from −1 to 1.
type Painter = fn(f64, f64) -> [u8; 3];

fn mandelbrot(x: f64, y: f64) -> [u8; 3] {
    let (re, im) = (1.4 * x - 0.7, 1.4 * y);
    let orbit = std::iter::successors(Some((re, im)), |&(a, b)| {
        Some((a * a - b * b + re, 2.0 * a * b + im))
    });
    let escape = orbit.take(50).position(|(a, b)| a * a + b * b > 4.0);
    escape.map_or([0; 3], |steps| [5 * steps as u8, 4 * steps as u8, 60 + 3 * steps as u8])
}

fn rings(x: f64, y: f64) -> [u8; 3] {
    [0.0, 1.0, 2.0]
        .map(|channel| (127.5 + 127.0 * (TAU * (3.0 * x.hypot(y) + channel / 3.0)).sin()) as u8)
}

fn bitmap(paint: Painter) -> Vec<u8> {
    const SIDE: u32 = 588;
    let pixels = 3 * SIDE * SIDE;
    let header = [54 + pixels, 0, 54, 40, SIDE, SIDE, 24 << 16 | 1, 0, pixels, 2835, 2835, 0, 0];
    let mut bytes = [b"BM", header.map(u32::to_le_bytes).as_flattened()].concat();
    let scaled = |at: u32| 2.0 * f64::from(at) / f64::from(SIDE) - 1.0;
    for pixel in 0..SIDE * SIDE {
        bytes.extend(paint(scaled(pixel % SIDE), scaled(pixel / SIDE)).into_iter().rev());
    }
    bytes
}

/// The C major scale, a second for each note.
fn scale() -> Vec<u8> {
    const RATE: u32 = 44_100;
    let semitones = [0, 2, 4, 5, 7, 9, 11, 12];
    let (len, tag) =
        (2 * RATE * semitones.len() as u32, |name: &[u8; 4]| u32::from_le_bytes(*name));
    let format = [tag(b"fmt "), 16, 1 << 16 | 1, RATE, 2 * RATE, 16 << 16 | 2];
    let header =
        [&[tag(b"RIFF"), 36 + len, tag(b"WAVE")][..], &format, &[tag(b"data"), len]].concat();
    let mut bytes: Vec<u8> = header.into_iter().flat_map(u32::to_le_bytes).collect();
    for semitone in semitones {
        let pitch = 261.63 * (f64::from(semitone) / 12.0).exp2();
        for time in (0..RATE).map(|sample| f64::from(sample) / f64::from(RATE)) {
            bytes.extend(
                ((12_000.0 * (-5.0 * time).exp() * (TAU * pitch * time).sin()) as i16)
                    .to_le_bytes(),
            );
        }
    }
    bytes
}
