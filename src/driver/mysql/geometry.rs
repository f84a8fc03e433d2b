//! Spatial values as mysql2 gives them: `{ x, y }` for a point, and nested arrays of points for the rest.

use crate::wire::Chunk;

const MOST_NESTING: usize = 64;

/// The stored form is an SRID, then well-known binary, always little-endian.
pub fn decode(cells: &mut Chunk, bytes: &[u8]) -> Option<()> {
    if bytes.is_empty() {
        cells.null();
        return Some(());
    }
    geometry(cells, &mut bytes.get(4..)?, 0)
}

fn geometry(cells: &mut Chunk, rest: &mut &[u8], depth: usize) -> Option<()> {
    let [_, kind, ..] = take::<5>(rest)?;
    match kind {
        1 => point(cells, rest),
        2 => list(cells, rest, point),
        3 => list(cells, rest, |cells, rest| list(cells, rest, point)),
        4..=7 if depth < MOST_NESTING => list(cells, rest, |cells, rest| geometry(cells, rest, depth + 1)),
        _ => None,
    }
}

fn point(cells: &mut Chunk, rest: &mut &[u8]) -> Option<()> {
    cells.record(2);
    for name in ["x", "y"] {
        cells.text(name);
        cells.number(f64::from_le_bytes(take(rest)?));
    }
    Some(())
}

fn list(
    cells: &mut Chunk,
    rest: &mut &[u8],
    item: impl Fn(&mut Chunk, &mut &[u8]) -> Option<()>,
) -> Option<()> {
    let length = u32::from_le_bytes(take(rest)?) as usize;
    cells.array(length);
    (0..length).try_for_each(|_| item(cells, rest))
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}
