use crate::FormatError;

const SHORT: FormatError = FormatError::Damaged("a field runs past the end");

/// Reads little-endian fields from the front of a slice.
#[derive(Debug)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    /// The next `len` bytes.
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], FormatError> {
        self.0.split_off(..len).ok_or(SHORT)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], FormatError> {
        self.bytes(N)?.try_into().map_err(|_| SHORT)
    }

    pub(crate) fn u32(&mut self) -> Result<u32, FormatError> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&mut self) -> Result<u64, FormatError> {
        self.array().map(u64::from_le_bytes)
    }

    pub(crate) fn text(&mut self, len: usize) -> Result<&'a str, FormatError> {
        str::from_utf8(self.bytes(len)?).map_err(|_| FormatError::Damaged("text is not UTF-8"))
    }

    /// A number as [`put_number`] writes it.
    #[inline]
    pub fn number(&mut self) -> Result<u64, FormatError> {
        self.leb128(u64::BITS)
    }

    /// A field as [`put_field`] writes it.
    pub fn field(&mut self) -> Result<&'a str, FormatError> {
        let len = self.leb128(35)?;
        self.text(usize::try_from(len.wrapping_sub(1)).map_err(|_| SHORT)?)
    }

    #[inline]
    fn leb128(&mut self, most_bits: u32) -> Result<u64, FormatError> {
        let mut number = 0;
        for shift in (0..most_bits).step_by(7) {
            let [byte] = self.array()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(SHORT)
    }
}

/// Appends `number` in LEB128.
#[inline]
pub fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Appends `text` after its length plus one in LEB128. So no field starts with a zero byte, and
/// padding cannot be taken for one.
pub fn put_field(out: &mut Vec<u8>, text: &str) {
    put_number(out, text.len() as u64 + 1);
    out.extend_from_slice(text.as_bytes());
}
