//! Fits a world's guides to the terrain of its seed, and applies them point by point.

use bevy::math::{BVec2, DVec2, I64Vec2, Vec2, Vec3Swizzles};

use super::{
    Guide, GuideContext, coast::CoastGuideShape, constraint::HeightConstraint,
    floor::FloorGuideShape, summit::SummitGuideShape, warp::WarpNoise,
};
use crate::lattice::{
    HeightRange, RngStream, SampleWindow,
    blend::{smoothstep, within},
};

/// The minimum and maximum width, as a fraction of a wrapping world, over which a large guide fades
/// out before it would overlap its own repeat.
const SEAM: [f32; 2] = [0.03, 0.125];

/// All the guides of one world, fitted to that world's terrain and ready to apply.
pub(crate) struct FittedGuides {
    pub context: GuideContext,
    guides: Vec<PlacedGuide>,
}

/// One guide, fitted to the terrain around it.
struct PlacedGuide {
    shape: FittedGuideShape,
    /// The guide's centre, in world metres.
    middle: DVec2,
    /// The half extents of the rectangle in which the guide changes the ground, in metres.
    reach: Vec2,
    /// The axes along which the guide would overlap its own repeat in a wrapping world, and the
    /// metres over which it fades out to prevent that.
    seam: (BVec2, Vec2),
    warp: WarpNoise,
}

enum FittedGuideShape {
    Summit(SummitGuideShape),
    Floor(FloorGuideShape),
    Coast(CoastGuideShape),
}

impl FittedGuides {
    /// Fits `guides` to a world. `natural` returns the unguided height at a lattice point.
    /// `unterraced` inverts the terrace curve, so that the requested heights still hold after
    /// terracing.
    pub fn new(
        guides: &[Guide],
        context: GuideContext,
        natural: impl Fn(I64Vec2) -> f32,
        unterraced: impl Fn(f32) -> f32,
    ) -> Self {
        // Fit coasts first, because the other guides are placed on the land that coasts make.
        let (coasts, others): (Vec<_>, Vec<_>) =
            guides.iter().partition(|guide| matches!(guide, Guide::Coast { .. }));
        let mut fitted = Self { context, guides: Vec::new() };
        for guide in coasts.into_iter().chain(others) {
            let earlier: Vec<&PlacedGuide> = fitted.guides.iter().collect();
            let ground = |offset: Vec2| {
                let far = DVec2::splat((SampleWindow::MAX_REACH / 2) as f64);
                let point =
                    ((guide.middle() + offset.as_dvec2()) / context.cell_size).clamp(-far, far);
                let point = point.round().as_i64vec2();
                fitted.constraint(&earlier, point, natural(point)).height
            };
            let placed = PlacedGuide::new(guide, &context, ground, &unterraced);
            fitted.guides.push(placed);
        }
        fitted
    }

    /// Applies the guides to the heights of a window.
    pub fn apply(&self, window: SampleWindow, heights: &mut [f32]) {
        self.for_each(window, heights, |_| {});
    }

    /// Applies the guides to the heights of a window, and calls `visit` with each sample's
    /// constraint in row-major order. If no guide reaches the window, `visit` is never called.
    pub fn for_each(
        &self,
        window: SampleWindow,
        heights: &mut [f32],
        mut visit: impl FnMut(HeightConstraint),
    ) {
        let guides: Vec<&PlacedGuide> = self.reaching(window).collect();
        if guides.is_empty() {
            return;
        }
        for (height, point) in heights.iter_mut().zip(window.points()) {
            let constraint = self.constraint(&guides, point, *height);
            *height = constraint.height;
            visit(constraint);
        }
    }

    /// Bounds on the guided heights, given the `range` of the unguided heights. Without a `window`,
    /// the result holds for the whole world.
    pub fn bounds(&self, window: Option<SampleWindow>, range: HeightRange) -> HeightRange {
        let widen = |range: HeightRange, placed: &PlacedGuide| range.union(placed.range());
        let Some(window) = window else { return self.guides.iter().fold(range, widen) };
        self.reaching(window).fold(range, widen)
    }

    /// The shortest vector from a guide's centre to `position`, allowing for a wrapping world.
    fn offset(&self, placed: &PlacedGuide, position: DVec2) -> DVec2 {
        let offset = position - placed.middle;
        self.context.period().map_or(offset, |period| offset - (offset / period).round() * period)
    }

    fn reaching(&self, window: SampleWindow) -> impl Iterator<Item = &PlacedGuide> {
        let GuideContext { extent, cell_size, .. } = self.context;
        let [first, last] = window.rect().map(|point| extent.clamp(point).as_dvec2() * cell_size);
        let slack = (last - first) / 2.0 + cell_size;
        self.guides.iter().filter(move |placed| {
            let offset = self.offset(placed, first.midpoint(last));
            offset.abs().cmple(placed.reach.as_dvec2() + slack).all()
        })
    }

    /// Combines the constraints of `guides` at a lattice point whose unguided height is `ground`.
    fn constraint(&self, guides: &[&PlacedGuide], point: I64Vec2, ground: f32) -> HeightConstraint {
        let position = self.context.extent.fold(point).as_dvec2() * self.context.cell_size;
        guides.iter().fold(HeightConstraint::none(ground), |so_far, placed| {
            let offset = self.offset(placed, position);
            if offset.abs().cmpgt(placed.reach.as_dvec2()).any() {
                return so_far;
            }
            so_far.and(placed.at(offset.as_vec2(), so_far.height, &self.context))
        })
    }
}

impl PlacedGuide {
    fn new(
        guide: &Guide,
        context: &GuideContext,
        ground: impl Fn(Vec2) -> f32,
        unterraced: impl Fn(f32) -> f32,
    ) -> Self {
        let half = |head: DVec2, mouth: DVec2| ((mouth - head) / 2.0).as_vec2();
        let floor =
            |floor: FloorGuideShape| FittedGuideShape::Floor(floor.fitted(context, &ground));
        let shape = match *guide {
            Guide::Summit { radius, height, .. } => FittedGuideShape::Summit(
                SummitGuideShape::new(radius, unterraced(height), context, &ground),
            ),
            Guide::Plain { radius, height, .. } => {
                floor(FloorGuideShape::plain(radius, unterraced(height)))
            }
            Guide::Bay { head, mouth, width, depth } => {
                floor(FloorGuideShape::bay(half(head, mouth), context.sea_level, width, depth))
            }
            Guide::Valley { head, mouth, width, depth } => {
                let heights = [head.y, mouth.y].map(|height| unterraced(height as f32));
                floor(FloorGuideShape::valley(half(head.xz(), mouth.xz()), heights, width, depth))
            }
            Guide::Coast { ref mask, size, .. } => {
                FittedGuideShape::Coast(CoastGuideShape::new(mask, size, context))
            }
        };
        let (reach, core, wraps) = match &shape {
            FittedGuideShape::Summit(peak) => (peak.reach(), Vec2::ZERO, BVec2::FALSE),
            FittedGuideShape::Floor(floor) => (floor.reach(), floor.half_size(), BVec2::FALSE),
            FittedGuideShape::Coast(coast) => (coast.reach(), coast.half_size(), coast.wraps),
        };
        let seam = context.period().map_or((BVec2::FALSE, Vec2::ONE), |period| {
            let period = period.as_vec2();
            let room = (0.5 - core / period).map(|share| within(share, SEAM[0], SEAM[1]));
            (reach.cmpgt(period / 2.0) & !wraps, period * room)
        });
        // Seed the noise from the guide's position and not its index, so that removing one guide
        // does not change the others. Adding 0.0 turns -0.0 into +0.0, so that both give the same
        // seed.
        let middle = guide.middle() + 0.0;
        let place = middle.x.to_bits() ^ middle.y.to_bits().rotate_left(32);
        let warp = WarpNoise(RngStream::Guides.key(context.seed ^ place));
        Self { shape, middle, reach, seam, warp }
    }

    fn at(&self, offset: Vec2, ground: f32, context: &GuideContext) -> HeightConstraint {
        let constraint = match &self.shape {
            FittedGuideShape::Summit(peak) => peak.at(offset, ground, self.warp),
            FittedGuideShape::Floor(floor) => floor.at(offset, ground, self.warp),
            FittedGuideShape::Coast(coast) => coast.at(offset, ground, self.warp),
        };
        let Some(period) = context.period().filter(|_| self.seam.0.any()) else {
            return constraint;
        };
        let to_seam = period.as_vec2() / 2.0 - offset.abs();
        let left = Vec2::select(self.seam.0, to_seam / self.seam.1, Vec2::ONE);
        constraint.faded(ground, smoothstep(left.x) * smoothstep(left.y))
    }

    /// The range of the guide's target heights. The guide moves the ground towards this range, and
    /// never beyond it.
    fn range(&self) -> HeightRange {
        match &self.shape {
            FittedGuideShape::Summit(peak) => {
                HeightRange::new(peak.height - 2.0 * peak.prominence, peak.height)
            }
            FittedGuideShape::Floor(floor) => floor.range(),
            FittedGuideShape::Coast(coast) => coast.range(),
        }
    }
}
