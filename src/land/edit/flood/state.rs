//! What a flood keeps of each sample between edits: a label and a link for each field.

use std::cmp::Ordering;

use crate::land::edit::tiles::{EditTileValues, EncodableTileValue, TileValue};

/// One of the best-path problems that make up a flood.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    /// The highest water level that can reach a sample. Adjacent samples that water reaches have
    /// the same supply, since the higher supply would cover both.
    Supply,
    /// The lowest height over which water can run off from a sample that the supply reaches. The
    /// label is minus that height, so that a higher label wins in every field.
    Spill,
    /// The level of lake water in the dug ground that adjoins a lake: flat within the lake's own
    /// shore, and falling from there as over a weir.
    Pour,
}

/// The value of a field at a sample, in metres. The higher of two labels wins.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Label {
    pub height: f32,
    /// The level of the lake that the water pours from. It is zero except in [`Field::Pour`].
    pub lake: f32,
}

impl Label {
    pub const NONE: Self = Self::new(f32::NEG_INFINITY);

    pub const fn new(height: f32) -> Self {
        Self { height, lake: 0.0 }
    }

    pub const fn poured(height: f32, lake: f32) -> Self {
        Self { height, lake }
    }
}

// Labels come from `min`, `max` and comparisons with the ground, which let no NaN through.
impl Eq for Label {}

impl Ord for Label {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.height, self.lake).partial_cmp(&(other.height, other.lake)).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Label {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The origin of a sample's label: one of the constants, or the direction of a neighbour, as an
/// index into [`NEIGHBOURS`](crate::lattice::NEIGHBOURS).
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Link(u8);

impl Link {
    /// The sample is a source of its own label.
    pub const SOURCE: Self = Self(8);
    /// The sample has no label, or a repair has yet to find a new origin for the label.
    pub const LOOSE: Self = Self(9);

    /// The link to the neighbour in a direction.
    pub fn towards(direction: usize) -> Self {
        Self(direction as u8)
    }

    /// The link that leads back from the neighbour in a direction.
    pub fn back_from(direction: usize) -> Self {
        Self::towards((direction + 4) % 8)
    }

    pub fn direction(self) -> Option<usize> {
        (self.0 < Self::SOURCE.0).then_some(usize::from(self.0))
    }
}

/// The labels and links of one sample, indexed by [`Field`].
#[derive(Clone, Copy, PartialEq)]
pub(super) struct FloodState {
    heights: [f32; 3],
    /// The second part of the label of [`Field::Pour`], which the other fields do not need.
    lake: f32,
    links: [Link; 3],
}

impl FloodState {
    /// The state of a sample that no water reaches.
    pub const DRY: Self =
        Self { heights: [f32::NEG_INFINITY; 3], lake: 0.0, links: [Link::LOOSE; 3] };

    pub fn label(&self, field: Field) -> Label {
        let lake = if field == Field::Pour { self.lake } else { 0.0 };
        Label::poured(self.heights[field as usize], lake)
    }

    pub fn link(&self, field: Field) -> Link {
        self.links[field as usize]
    }

    pub fn set_label(&mut self, field: Field, label: Label) {
        self.heights[field as usize] = label.height;
        if field == Field::Pour {
            self.lake = label.lake;
        }
    }

    pub fn set_link(&mut self, field: Field, link: Link) {
        self.links[field as usize] = link;
    }

    pub fn supply(&self) -> f32 {
        self.heights[Field::Supply as usize]
    }

    pub fn is_reached(&self) -> bool {
        self.supply() > f32::NEG_INFINITY
    }

    /// The level at which water stands on the sample. The sample is dry unless this is above the
    /// ground.
    pub fn level(&self) -> f32 {
        let [supply, minus_spill, poured] = self.heights;
        supply.min(-minus_spill).max(poured)
    }
}

impl TileValue for FloodState {
    type Summary = ();
    const BLANK: &'static EditTileValues<Self> = &[Self::DRY; _];

    fn summarise(_: &[Self]) {}

    fn merge((): (), (): ()) {}
}

impl EncodableTileValue for FloodState {
    const BYTES: usize = 19;

    fn encode(self, out: &mut Vec<u8>) {
        self.heights.into_iter().chain([self.lake]).for_each(|height| height.encode(out));
        out.extend(self.links.map(|link| link.0));
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (&[supply, spill, pour, lake], &[a, b, c]) = bytes.as_chunks() else { return None };
        let heights = [supply, spill, pour].map(f32::from_le_bytes);
        let (lake, links) = (f32::from_le_bytes(lake), [a, b, c].map(Link));
        let is_valid = heights.iter().all(|&height| height < f32::INFINITY)
            && lake.is_finite()
            && links.iter().all(|link| link.0 <= Link::LOOSE.0);
        is_valid.then_some(Self { heights, lake, links })
    }
}
