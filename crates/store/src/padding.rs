//! The zeros at the end of a message, which are hashed and never stored.

/// `len` zeros, a piece at a time.
pub(crate) fn zeros(len: u64) -> impl Iterator<Item = &'static [u8]> {
    static ZEROS: [u8; 1 << 16] = [0; 1 << 16];
    (0..len)
        .step_by(ZEROS.len())
        .map(move |at| &ZEROS[..(len - at).min(ZEROS.len() as u64) as usize])
}
