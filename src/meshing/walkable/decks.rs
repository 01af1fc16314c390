//! The decks of bridges and the floors of tunnels, as further layers on the ground's lattice.
//!
//! A deck takes the height of any surface that is within a step of it, which welds their vertices.
//! Of two cells that are too close above each other only one stays, so no edge has three polygons.

use bevy::math::{DVec2, IVec2, Vec3Swizzles};

use super::{Walkability, layer::WalkableLayer};
use crate::{
    land::{
        feature::{Feature, FeatureId},
        road::{AtWater, CentreLine, Footing, NearestOnLine, Road, Station, runs},
    },
    lattice::{SampleWindow, bounding_box, points_between},
    terrain::Terrain,
};

/// The height in metres that an agent steps up or down, between a level deck and the ground.
const STEP_HEIGHT: f64 = 0.4;
/// The least height in metres between two walkable surfaces: an agent's, and a slab's thickness.
const CLEARANCE: f32 = 2.8;
/// The least half-width of a deck, in cells, at which the cells of a diagonal deck share edges.
const LEAST_HALF_WIDTH: f64 = 0.75;
/// The cells by which a deck reaches beyond the hole at a portal, to lie on solid ground.
const OVERLAP: f64 = 3.0;

/// A built span, with a stretch of the road at both of its ends.
#[derive(PartialEq)]
pub(super) struct Deck {
    stations: Vec<Station>,
    half_width: f64,
}

impl Deck {
    /// Rectangles in world metres that together hold the deck.
    pub fn areas(&self) -> impl Iterator<Item = [DVec2; 2]> {
        self.stations.array_windows().map(|[a, b]| {
            let [a, b] = [a.position.xz(), b.position.xz()];
            [a.min(b) - self.half_width, a.max(b) + self.half_width]
        })
    }
}

impl Terrain {
    /// The decks of a feature, for a navmesh whose cells are at most `cell` metres wide.
    pub(super) fn decks(&self, id: FeatureId, cell: f64) -> Vec<Deck> {
        let Some(laid) = self.edits().features.get(id) else { return Vec::new() };
        let Feature::Road(road) = &laid.feature else { return Vec::new() };
        let (style, stations) = (road.style, laid.line.stations());
        let half_width = f64::from(style.levelled(self.cell_size()).width / 2.0);
        let is_built = |at: usize| match stations[at].footing {
            Footing::Bridge | Footing::Tunnel => true,
            Footing::OverWater => style.at_water != AtWater::Gap || style.bridge_above.is_some(),
            Footing::Ground | Footing::SharedSpan => false,
        };
        // The segment beyond a span's last station belongs to the span too.
        let apron = half_width + (Road::STEP + OVERLAP) * cell;
        let decks = runs(stations.len(), is_built).into_iter().map(|run| {
            let [from, to] = [run.start, run.end - 1].map(|at| stations[at].chainage);
            let first = stations[..run.start].partition_point(|it| it.chainage < from - apron);
            let beyond = stations[run.end..].partition_point(|it| it.chainage <= to + apron);
            Deck { stations: stations[first..run.end + beyond].into(), half_width }
        });
        decks.collect()
    }

    /// A layer for each deck in a window. The ground that lies in a deck's way is blocked.
    pub(super) fn deck_layers(
        &self,
        window: SampleWindow,
        rules: &Walkability,
        ground: &mut WalkableLayer,
    ) -> Vec<WalkableLayer> {
        let (cell, mut layers) = (self.spacing(window).max_element(), Vec::new());
        let features = self.edits().features.stacks.repeats_in(window.rect(), self.patch_grid());
        for (id, shift) in features {
            let shifted = SampleWindow { origin: window.origin + shift, ..window };
            for deck in self.decks(id, cell) {
                let Some(mut layer) = self.deck_layer(shifted, deck, rules, ground, &layers) else {
                    continue;
                };
                layers.iter().for_each(|earlier| make_room(&mut layer, earlier));
                make_room(ground, &layer);
                layers.push(layer);
            }
        }
        layers
    }

    /// The layer of one deck, or `None` if the deck is outside the window or too narrow.
    fn deck_layer(
        &self,
        window: SampleWindow,
        Deck { stations, half_width }: Deck,
        rules: &Walkability,
        ground: &WalkableLayer,
        earlier: &[WalkableLayer],
    ) -> Option<WalkableLayer> {
        let (origin, spacing) = (self.metres(window.origin), self.spacing(window));
        let room = half_width - f64::from(rules.agent_radius);
        let to_centre =
            (room - spacing.length() / 2.0).max(LEAST_HALF_WIDTH * spacing.max_element());
        let to_corner = to_centre + spacing.length();
        let [min, max] = bounding_box(stations.iter().map(|it| it.position.xz() - origin));
        let first = ((min - to_corner) / spacing).floor().as_ivec2().max(IVec2::ZERO);
        let last = ((max + to_corner) / spacing).ceil().as_ivec2().min(window.size.as_ivec2() - 1);
        if room < 0.0 || first.cmpge(last).any() {
            return None;
        }

        let samples: Vec<IVec2> = points_between(first, last).collect();
        let line = CentreLine::from(stations);
        let nearest = |offset: DVec2, reach: f64| {
            let place = |at: &IVec2| self.metres(window.point(at.x as u32, at.y as u32)) + offset;
            line.nearest(&samples.iter().map(place).collect::<Vec<_>>(), reach, |_| true)
        };
        let heights = samples.iter().zip(nearest(DVec2::ZERO, to_corner)).map(|(&at, near)| {
            let Some(near) = near else { return f32::NAN };
            // An abutment is level for half the road's width, while the deck keeps its grade.
            let step = (STEP_HEIGHT + grade(near) * half_width) as f32;
            let (own, others) = (near.height as f32, std::iter::once(ground).chain(earlier));
            others.map(|it| it.height(at)).find(|it| (it - own).abs() <= step).unwrap_or(own)
        });
        let mut layer = WalkableLayer::new([first, last], heights.collect());
        for (&cell, near) in samples.iter().zip(nearest(spacing / 2.0, to_centre)) {
            if cell.cmplt(last).all() && near.is_some_and(|it| grade(it) <= rules.steepest().into())
            {
                let rises = ground.heights_above(&layer, cell);
                let is_buried = rises.iter().any(|&rise| rise > 0.0)
                    && rises.iter().any(|&rise| rise < CLEARANCE);
                layer.set_free(cell, !is_buried || self.has_hole(window, cell));
            }
        }
        Some(layer)
    }
}

fn grade(near: NearestOnLine) -> f64 {
    near.way.y.abs() / near.way.xz().length().max(1e-6)
}

/// Blocks the cells of `layer` that are too close above or below a walkable cell of `deck`.
fn make_room(layer: &mut WalkableLayer, deck: &WalkableLayer) {
    for cell in deck.cells().filter(|&cell| deck.is_free(cell)) {
        if deck.heights_above(layer, cell).iter().any(|gap| gap.abs() < CLEARANCE) {
            layer.set_free(cell, false);
        }
    }
}
