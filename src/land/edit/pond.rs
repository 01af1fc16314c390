//! The shape of a placed pond.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};

use super::{Edit, brush::falloff};

/// The most by which a pond's uneven outline falls short of its radius, as a fraction of the
/// radius.
const UNEVENNESS: f64 = 0.25;
/// The sine waves that make a pond's outline uneven: each wave's number of lobes, and its share of
/// [`UNEVENNESS`].
const LOBES: [(u8, f64); 3] = [(2, 0.5), (3, 0.35), (5, 0.15)];
/// The height of a pond's rim above the water, in metres.
const RIM_HEIGHT: f64 = 0.5;
/// The least width of a pond's rim, in metres and in cells. The larger of the two applies.
const RIM_WIDTH: (f64, f64) = (2.5, 3.0);

/// The shape of a placed pond: a parabolic bowl, a raised rim around the bowl, and a bank that
/// blends the rim into the land. Lengths are in metres.
#[derive(Clone, Copy)]
pub(crate) struct PondShape {
    position: DVec3,
    radius: f64,
    depth: f64,
    rim: f64,
    bank: f64,
}

impl Edit {
    /// The shape of an [`Edit::Pond`], in a world whose cells are at most `cell` metres wide.
    pub(crate) fn pond(&self, cell: f64) -> Option<PondShape> {
        let Self::Pond { position, radius, depth, bank } = *self else { return None };
        let [radius, depth, bank] = [radius, depth, bank].map(f64::from);
        Some(PondShape { position, radius, depth, rim: RIM_WIDTH.0.max(RIM_WIDTH.1 * cell), bank })
    }
}

impl PondShape {
    /// The distance from the pond's centre to the outer edge of its bank, in metres.
    pub(super) fn reach(self) -> f64 {
        self.radius + self.rim + self.bank
    }

    /// The height that the pond moves the ground at a point towards, and the fraction of the way
    /// that the ground moves.
    pub(super) fn ground(self, point: DVec2) -> (f64, f64) {
        let (distance, shore) = (point.distance(self.position.xz()), self.shore(point));
        let height = match distance < shore {
            true => -self.depth * (1.0 - (distance / shore) * (distance / shore)),
            false => RIM_HEIGHT * (1.0 - falloff(distance - shore, self.rim)),
        };
        (self.position.y + height, falloff(distance - shore - self.rim, self.bank))
    }

    /// The pond's water level in metres, if `point` lies inside the pond's outline.
    pub fn level(self, point: DVec2) -> Option<f32> {
        (point.distance(self.position.xz()) < self.shore(point)).then_some(self.position.y as f32)
    }

    /// The distance from the pond's centre to its shoreline in the direction of `point`, in metres.
    fn shore(self, point: DVec2) -> f64 {
        let way = (point - self.position.xz()).normalize_or(DVec2::X);
        // The pond's position sets the phase of each wave, so that no two ponds are alike.
        let (sin, cos) = libm::sincos(self.position.x + self.position.y + self.position.z);
        let twist = DVec2::new(cos, sin);
        let waves = LOBES.into_iter().scan(DVec2::X, |turn, (lobes, share)| {
            *turn = turn.rotate(*turn).rotate(twist);
            Some(share * (0..lobes).fold(*turn, |turned, _| turned.rotate(way)).x)
        });
        self.radius * (1.0 - UNEVENNESS * (0.5 + 0.5 * waves.sum::<f64>()))
    }
}
