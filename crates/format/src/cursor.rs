use crate::FormatError;

const SHORT: FormatError = FormatError::Damaged("a field runs past the end");

/// Reads little-endian fields from the front of a slice.
#[derive(Debug)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub(crate) fn bytes(&mut self, len: usize) -> Result<&'a [u8], FormatError> {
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

    /// A field as [`put_field`] writes it.
    pub fn field(&mut self) -> Result<&'a str, FormatError> {
        let mut len = 0u64;
        for shift in (0..35).step_by(7) {
            let [byte] = self.array()?;
            len |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return self.text(usize::try_from(len.wrapping_sub(1)).map_err(|_| SHORT)?);
            }
        }
        Err(SHORT)
    }
}

/// Appends `text` after its length plus one in LEB128. So no field starts with a zero byte, and
/// padding cannot be taken for one.
pub fn put_field(out: &mut Vec<u8>, text: &str) {
    let mut rest = text.len() + 1;
    while rest >= 0x80 {
        out.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    out.push(rest as u8);
    out.extend_from_slice(text.as_bytes());
}
