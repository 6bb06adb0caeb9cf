//! Numbers in few bytes. Each list of numbers has one packing, so packings can be compared.

/// Appends a number, seven bits to a byte.
#[inline]
pub fn write(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline]
pub fn read(bytes: &mut &[u8]) -> u64 {
    let (mut number, mut shift) = (0, 0);
    while let Some((&byte, rest)) = bytes.split_first() {
        *bytes = rest;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    number
}

/// The most bits at which numbers are packed together. Wider ones take four bytes each.
const NARROW: usize = 16;

/// Appends a list, giving each number as many bits as the largest needs. Eight numbers then fill
/// a whole number of bytes.
#[inline]
pub fn write_list(bytes: &mut Vec<u8>, numbers: &[u32]) {
    let width = numbers.iter().fold(1, |all, &number| all | number).ilog2() as usize + 1;
    write(bytes, (numbers.len() as u64) << 5 | (width as u64 - 1));
    if width > NARROW {
        return bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }
    let join = |few: &[u32]| few.iter().rfold(0, |all, &next| all << width | u64::from(next));
    let mut append = |group: &[u32], length: usize| {
        let (low, high) = group.split_at(group.len().min(4));
        let (bits, end) = (u128::from(join(high)) << (4 * width), bytes.len() + length);
        bytes.extend_from_slice(&(bits | u128::from(join(low))).to_le_bytes());
        bytes.truncate(end);
    };
    let (groups, rest) = numbers.as_chunks::<8>();
    groups.iter().for_each(|group| append(group, width));
    if !rest.is_empty() {
        append(rest, (rest.len() * width).div_ceil(8));
    }
}

#[inline]
pub fn read_list(bytes: &mut &[u8], numbers: &mut Vec<u32>) {
    let header = read(bytes);
    let (length, width) = ((header >> 5) as usize, (header & 31) as usize + 1);
    let (own, end);
    if width > NARROW {
        (own, *bytes) = bytes.split_at(4 * length);
        return numbers.extend(own.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
    }
    ((own, *bytes), end) = (bytes.split_at((length * width).div_ceil(8)), numbers.len() + length);
    for group in own.chunks(width) {
        let bits = group.iter().rfold(0, |all, &next| all << 8 | u128::from(next));
        let halves = [bits as u64, (bits >> (4 * width)) as u64];
        let number = |at: usize| (halves[at / 4] >> (at % 4 * width)) as u32 & ((1 << width) - 1);
        numbers.extend_from_slice(&std::array::from_fn::<_, 8, _>(number));
    }
    numbers.truncate(end);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut list = |width: u32| -> Vec<u32> {
            (0..random.usize(..70)).map(|_| random.u32(..) >> (32 - width)).collect()
        };
        let lists: Vec<Vec<u32>> = (0..320).map(|case| list(1 + case % 32)).collect();
        let mut bytes = Vec::new();
        lists.iter().for_each(|list| write_list(&mut bytes, list));
        write(&mut bytes, u64::MAX);
        let mut rest = &bytes[..];
        for list in &lists {
            let mut numbers = Vec::new();
            read_list(&mut rest, &mut numbers);
            assert_eq!(&numbers, list);
        }
        assert_eq!((read(&mut rest), rest.len()), (u64::MAX, 0));
    }
}
