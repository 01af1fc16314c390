//! The settings of a road's cross-section, grade and surface.

use bevy::{
    math::DVec2,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::biome::BiomeId,
};

/// The width, the grade and the banks of a [`Road`](crate::Road). The default is a cart road.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RoadStyle {
    /// The width of the road's surface in metres, up to 256 cells. The levelled ground is at least
    /// three cells wide. Default: 6.
    pub width: f32,
    /// The steepest gradient of the road's centre line, as rise over run from 0.01 to 1. Default:
    /// 0.12.
    pub max_grade: f32,
    /// The deepest cutting and the highest embankment on the road's centre line, from 1 to 50 m.
    /// Default: 20.
    pub max_earthworks: f32,
    /// The slope at which the road's cuttings and embankments start, in degrees from 15 to 80. They
    /// steepen away from the road, so that they also meet a mountainside. Default: 36.
    pub bank_slope: f32,
    /// The width on each side of the road that is cleared of plants and scatter, in metres, up to
    /// 64 cells. Default: 2.5.
    pub verge: f32,
    /// The biome that the road is painted with, or `None` for no paint. Default: [`BiomeId::ROAD`].
    pub surface: Option<BiomeId>,
    /// How the road crosses or avoids water. Default: [`AtWater::Causeway`].
    pub at_water: AtWater,
    /// The road crosses a valley on a bridge if it would stand more than this many metres above the
    /// ground. Default: `None`, for embankments only.
    pub bridge_above: Option<f32>,
    /// The greatest length of one bridge or gap, from 0 to 2,000 m. Default: 200.
    pub max_span: f32,
    /// The road passes through a hill in a tunnel if it would lie more than this many metres under
    /// the ground. Default: `None`, for cuttings only.
    pub tunnel_below: Option<f32>,
    /// The greatest length of one tunnel, from 0 to 5,000 m. Default: 600.
    pub max_tunnel: f32,
}

/// What a [`Road`](crate::Road) does where it meets water. The road always stays above the water's
/// level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AtWater {
    /// The road crosses on an embankment. A river flows on below the road, as through a culvert.
    #[default]
    Causeway,
    /// The road leaves the water and its bed unchanged, for a bridge of your own.
    Gap,
    /// The route search goes round the water, and a given road that would cross water is refused.
    Avoid,
    /// Like [`Gap`](Self::Gap), with a plain deck across the water.
    Bridge,
}

impl Default for RoadStyle {
    fn default() -> Self {
        Self {
            width: 6.0,
            max_grade: 0.12,
            max_earthworks: 20.0,
            bank_slope: 36.0,
            verge: 2.5,
            surface: Some(BiomeId::ROAD),
            at_water: AtWater::Causeway,
            bridge_above: None,
            max_span: 200.0,
            tunnel_below: None,
            max_tunnel: 600.0,
        }
    }
}

impl RoadStyle {
    /// A footpath: 1.5 m wide, with a grade of up to 0.3, banks of 45° and half a metre of verge.
    pub fn path() -> Self {
        Self { width: 1.5, max_grade: 0.3, bank_slope: 45.0, verge: 0.5, ..Self::default() }
    }

    builders! {
        with_width(width: f32);
        with_max_grade(max_grade: f32);
        with_max_earthworks(max_earthworks: f32);
        with_bank_slope(bank_slope: f32);
        with_verge(verge: f32);
        with_surface(surface: impl Into<Option<BiomeId>>);
        with_at_water(at_water: AtWater);
        with_bridge_above(bridge_above: impl Into<Option<f32>>);
        with_max_span(max_span: f32);
        with_tunnel_below(tunnel_below: impl Into<Option<f32>>);
        with_max_tunnel(max_tunnel: f32);
    }

    /// The height in metres from the road to the roof of a tunnel, and the least room that a bridge
    /// leaves above another road.
    pub const HEADROOM: f32 = 5.0;

    /// Whether the road leaves water and its bed unchanged.
    pub(crate) fn spans_water(&self) -> bool {
        matches!(self.at_water, AtWater::Gap | AtWater::Bridge)
    }

    pub(crate) fn avoids_water(&self) -> bool {
        self.at_water == AtWater::Avoid
    }

    /// The depth of a cutting, in metres, at which the ground clears a tunnel's roof however it
    /// slopes within a cell of `cell` metres.
    pub(crate) fn portal_depth(&self, cell: f64) -> f64 {
        f64::from(Self::HEADROOM) + 2.0 * cell
    }

    /// The style with its width raised to that of the levelled ground, which is at least three
    /// cells. With three cells, every triangle under the centre line is levelled.
    pub(crate) fn levelled(self, cell_size: DVec2) -> Self {
        self.with_width(self.width.max(3.0 * cell_size.max_element() as f32))
    }

    /// The radius of the centre line in the tightest bend that the route search makes, in metres.
    pub(crate) fn hairpin_radius(&self) -> f32 {
        (1.5 * self.width).max(4.0)
    }

    pub(crate) fn validate(&self, cell: f64) -> Result<(), SettingsError> {
        check_range("width", self.width, 0.0..=256.0 * cell as f32)?;
        check_range("max_grade", self.max_grade, 0.01..=1.0)?;
        check_range("max_earthworks", self.max_earthworks, 1.0..=50.0)?;
        check_range("bank_slope", self.bank_slope, 15.0..=80.0)?;
        check_range("bridge_above", self.bridge_above.unwrap_or_default(), 0.0..=1000.0)?;
        check_range("max_span", self.max_span, 0.0..=2000.0)?;
        check_range("tunnel_below", self.tunnel_below.unwrap_or_default(), 0.0..=1000.0)?;
        check_range("max_tunnel", self.max_tunnel, 0.0..=5000.0)?;
        check_range("verge", self.verge, 0.0..=64.0 * cell as f32)
    }
}
