//! The shape of a placed pond.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};

use super::{Edit, brush::faded};

/// The most by which the outline falls short of the radius, as a share of it.
const WOBBLE: f64 = 0.25;
/// How many lobes each of the outline's waves has, and its share of the wobble.
const LOBES: [(u8, f64); 3] = [(2, 0.5), (3, 0.35), (5, 0.15)];
/// Metres from the water up to the top of the rim.
const RIM_HEIGHT: f64 = 0.5;
/// The rim's width: at least so many metres, and so many cells.
const RIM_WIDTH: (f64, f64) = (2.5, 3.0);

/// A bowl inside a rim, inside a bank.
#[derive(Clone, Copy)]
pub(crate) struct Pond {
    position: DVec3,
    radius: f64,
    depth: f64,
    rim: f64,
    bank: f64,
}

impl Edit {
    /// The shape of an [`Edit::Pond`], in a world whose cells are at most `cell` metres wide.
    pub(crate) fn pond(&self, cell: f64) -> Option<Pond> {
        let Self::Pond { position, radius, depth, bank } = *self else { return None };
        let [radius, depth, bank] = [radius, depth, bank].map(f64::from);
        Some(Pond { position, radius, depth, rim: RIM_WIDTH.0.max(RIM_WIDTH.1 * cell), bank })
    }
}

impl Pond {
    /// Metres from the middle to the furthest ground that it moves.
    pub(super) fn reach(self) -> f64 {
        self.radius + self.rim + self.bank
    }

    /// The height that the ground at a point is taken to, and the share of the way that it goes.
    pub(super) fn ground(self, point: DVec2) -> (f64, f64) {
        let (distance, shore) = (point.distance(self.position.xz()), self.shore(point));
        let height = match distance < shore {
            true => -self.depth * (1.0 - (distance / shore) * (distance / shore)),
            false => RIM_HEIGHT * (1.0 - faded(distance - shore, self.rim)),
        };
        (self.position.y + height, faded(distance - shore - self.rim, self.bank))
    }

    /// The level of its water, if a point lies inside the outline.
    pub fn level(self, point: DVec2) -> Option<f32> {
        (point.distance(self.position.xz()) < self.shore(point)).then_some(self.position.y as f32)
    }

    /// Metres from the middle to the water's edge, on the way to a point.
    fn shore(self, point: DVec2) -> f64 {
        let way = (point - self.position.xz()).normalize_or(DVec2::X);
        // The pond's place turns each wave, so that no two ponds are alike.
        let (sin, cos) = libm::sincos(self.position.x + self.position.y + self.position.z);
        let twist = DVec2::new(cos, sin);
        let waves = LOBES.into_iter().scan(DVec2::X, |turn, (lobes, share)| {
            *turn = turn.rotate(*turn).rotate(twist);
            Some(share * (0..lobes).fold(*turn, |turned, _| turned.rotate(way)).x)
        });
        self.radius * (1.0 - WOBBLE * (0.5 + 0.5 * waves.sum::<f64>()))
    }
}
