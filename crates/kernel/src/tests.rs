use std::io::Write;

use super::*;

/// Carry-less multiplication, then reduction: no table and no code shared with the kernels.
fn bitwise_multiply(a: u8, b: u8) -> u8 {
    let mut product = (0..8).filter(|i| b >> i & 1 == 1).fold(0u16, |p, i| p ^ u16::from(a) << i);
    for bit in (8..15).rev() {
        if product >> bit & 1 == 1 {
            product ^= 0x11B << (bit - 8);
        }
    }
    product as u8
}

/// The algorithm at the width of AVX-512, so that every machine tests that width's boundaries.
static WIDE: Path = Path {
    name: "portable, 64 bytes wide",
    detect: || true,
    xor: vector::combine::<[u8; 64], vector::One>,
    mask: vector::combine::<[u8; 64], vector::Mask<[u8; 64]>>,
    mul: vector::combine::<[u8; 64], portable::BitProducts>,
    scatter: scatter::scatter::<[u8; 64]>,
};

fn kernels() -> impl Iterator<Item = Kernel> {
    for path in PATHS.iter().filter(|path| !(path.detect)()) {
        // Not `eprintln!`, which the test harness hides when the test passes.
        writeln!(std::io::stderr(), "skipped kernel {}: this CPU lacks it", path.name).unwrap();
    }
    Kernel::available().chain([Kernel(&WIDE)])
}

fn noise(len: usize, seed: usize) -> Vec<u8> {
    let mix = |i: usize| ((i + seed * 7919) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (0..len).map(|i| (mix(i).wrapping_mul(mix(i) >> 31 | 1) >> 56) as u8).collect()
}

#[test]
fn scalar_field_matches_the_bitwise_multiply() {
    assert_eq!(gf256::mul(0x57, 0x83), 0xC1);
    for a in 0..=255 {
        for b in 0..=255 {
            assert_eq!(gf256::mul(a, b), bitwise_multiply(a, b));
        }
        assert_eq!(bitwise_multiply(a, gf256::inverse(a)), u8::from(a != 0));
    }
}

#[test]
fn every_kernel_multiplies_every_pair() {
    let bytes: Vec<u8> = (0..=255).collect();
    for kernel in kernels() {
        for coefficient in 0..=255 {
            let mut product = [0xAA; 256];
            kernel.mul_sum(&mut product, [(coefficient, &bytes[..])]);
            let expected: Vec<u8> = (0..=255).map(|b| bitwise_multiply(coefficient, b)).collect();
            assert_eq!(product[..], expected, "{kernel:?} times {coefficient}");
        }
    }
}

#[test]
fn every_kernel_is_right_at_boundary_lengths() {
    let lengths = [0, 1, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 1000];
    for kernel in kernels() {
        for len in lengths {
            for count in [0, 1, 2, BATCH - 1, BATCH, BATCH + 1, 2 * BATCH + 3] {
                check(kernel, len, &vec![len; count]);
                let ragged: Vec<_> =
                    (0..count).map(|i| (len + 40).saturating_sub(37 * i)).collect();
                check(kernel, len, &ragged);
            }
        }
    }
}

#[test]
fn every_kernel_scatters_to_places_that_repeat_and_overlap() {
    for kernel in kernels() {
        for (len, count) in [0, 1, 31, 32, 64, 65, 200]
            .into_iter()
            .flat_map(|len| [1, BATCH - 1, BATCH, 2 * BATCH + 3].map(|count| (len, count)))
        {
            for ragged in [0, 13] {
                let sources: Vec<_> =
                    (0..count).map(|i| noise(len + ragged * (i % 3), i)).collect();
                let placed =
                    sources.iter().enumerate().map(|(i, s)| (1 + i % 4 * 45, (i % 5 != 2, &s[..])));
                let mut actual = noise(400, 99);
                let mut expected = actual.clone();
                for (at, (_, bytes)) in placed.clone().filter(|(_, (counts, _))| *counts) {
                    expected[at..].iter_mut().zip(bytes).for_each(|(sum, byte)| *sum ^= byte);
                }
                kernel.scatter_add(&mut actual, placed);
                assert_eq!(actual, expected, "{kernel:?}, {count} of {len} bytes");
            }
        }
    }
}

#[test]
#[should_panic(expected = "assertion failed")]
fn a_batch_is_not_scattered_past_the_end() {
    // These are whole vectors and too long to prefetch, so the kernel's own check must stop them.
    let source = vec![1; 2 * SHORT_SOURCE];
    let mut sums = vec![0; source.len() + 39];
    Kernel::best().scatter_add(&mut sums, [(40, (true, &source[..])); BATCH]);
}

/// Runs every operation on misaligned slices with a guard byte at each end.
fn check(kernel: Kernel, len: usize, source_lengths: &[usize]) {
    let sources: Vec<_> = source_lengths.iter().zip(1..).map(|(&n, i)| noise(n + 3, i)).collect();
    let terms: Vec<Term<'_>> =
        noise(sources.len(), 99).into_iter().zip(sources.iter().map(|s| &s[3..])).collect();
    let operations = [Operation::Xor, Operation::Mask, Operation::Multiply];
    for (operation, keep) in operations.into_iter().flat_map(|op| [(op, false), (op, true)]) {
        let mut actual = noise(len + 2, 0);
        let mut expected = actual.clone();
        for (i, byte) in expected[1..=len].iter_mut().enumerate() {
            *byte *= u8::from(keep);
            for &(coefficient, bytes) in &terms {
                let coefficient = match operation {
                    Operation::Xor => 1,
                    Operation::Mask => coefficient & 1,
                    Operation::Multiply => coefficient,
                };
                *byte ^= bitwise_multiply(coefficient, bytes.get(i).copied().unwrap_or(0));
            }
        }
        let (sum, plain) = (&mut actual[1..=len], terms.iter().map(|term| term.1));
        let masked = terms.iter().map(|&(coefficient, bytes)| (coefficient & 1 == 1, bytes));
        match (operation, keep) {
            (Operation::Xor, false) => kernel.xor_sum(sum, plain),
            (Operation::Xor, true) => kernel.xor_add(sum, plain),
            (Operation::Mask, false) => kernel.masked_sum(sum, masked),
            (Operation::Mask, true) => kernel.masked_add(sum, masked),
            (Operation::Multiply, false) => kernel.mul_sum(sum, terms.iter().copied()),
            (Operation::Multiply, true) => kernel.mul_add(sum, terms.iter().copied()),
        }
        assert_eq!(actual, expected, "{kernel:?}, {len} bytes from {source_lengths:?}");
    }
}

#[test]
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
fn arm_takes_neon() {
    assert_eq!(Kernel::best().name(), "neon");
}
