//! Fits a world's guides to the terrain of its seed, and applies them point by point.

use std::borrow::Borrow;

use bevy::math::{BVec2, DVec2, I64Vec2, Vec2, Vec3Swizzles};

use super::{
    Guide, Setting, coast::Coast, demand::Demand, floor::Floor, peak::Peak, wobble::Wobble,
};
use crate::lattice::{
    HeightRange, SampleWindow, Stream,
    blend::{ease, within},
};

/// The minimum and maximum width, as a fraction of a wrapping world, over which a large guide fades
/// out before it would overlap its own repeat.
const SEAM: [f32; 2] = [0.03, 0.125];

/// All the guides of one world, fitted to that world's terrain and ready to apply.
#[derive(Debug)]
pub(crate) struct Guides {
    setting: Setting,
    forms: Vec<Form>,
}

/// One guide, fitted to the terrain around it.
#[derive(Debug)]
struct Form {
    shape: Shape,
    /// The guide's centre, in world metres.
    middle: DVec2,
    /// The half extents of the rectangle in which the guide changes the ground, in metres.
    reach: Vec2,
    /// The axes along which the guide would overlap its own repeat in a wrapping world, and the
    /// metres over which it fades out to prevent that.
    seam: (BVec2, Vec2),
    wobble: Wobble,
}

#[derive(Debug)]
enum Shape {
    Peak(Peak),
    Floor(Floor),
    Coast(Coast),
}

impl Guides {
    /// Fits `guides` to a world. `natural` returns the unguided height at a lattice point.
    /// `unterraced` inverts the terrace curve, so that the requested heights still hold after
    /// terracing.
    pub fn new(
        guides: &[Guide],
        setting: Setting,
        natural: impl Fn(I64Vec2) -> f32,
        unterraced: impl Fn(f32) -> f32,
    ) -> Self {
        // Fit coasts first, because the other guides are placed on the land that coasts make.
        let (coasts, others): (Vec<_>, Vec<_>) =
            guides.iter().partition(|guide| matches!(guide, Guide::Coast { .. }));
        let mut fitted = Self { setting, forms: Vec::new() };
        for guide in coasts.into_iter().chain(others) {
            let ground = |offset: Vec2| {
                let far = DVec2::splat((SampleWindow::MAX_REACH / 2) as f64);
                let point =
                    ((guide.middle() + offset.as_dvec2()) / setting.cell_size).clamp(-far, far);
                let point = point.round().as_i64vec2();
                fitted.demand(&fitted.forms, point, natural(point)).height
            };
            let form = Form::new(guide, &setting, ground, &unterraced);
            fitted.forms.push(form);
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
        mut visit: impl FnMut(Demand),
    ) {
        let forms: Vec<&Form> = self.reaching(window).collect();
        if forms.is_empty() {
            return;
        }
        for (height, point) in heights.iter_mut().zip(window.points()) {
            let demand = self.demand(&forms, point, *height);
            *height = demand.height;
            visit(demand);
        }
    }

    /// Bounds on the guided heights, given the `range` of the unguided heights. Without a `window`,
    /// the result holds for the whole world.
    pub fn bounds(&self, window: Option<SampleWindow>, range: HeightRange) -> HeightRange {
        let forms: Vec<&Form> = window
            .map_or_else(|| self.forms.iter().collect(), |window| self.reaching(window).collect());
        forms.into_iter().map(Form::range).fold(range, HeightRange::union)
    }

    pub fn sea_level(&self) -> f32 {
        self.setting.sea_level
    }

    /// The shortest vector from a guide's centre to `position`, allowing for a wrapping world.
    fn offset(&self, form: &Form, position: DVec2) -> DVec2 {
        let offset = position - form.middle;
        self.setting.period().map_or(offset, |period| offset - (offset / period).round() * period)
    }

    fn reaching(&self, window: SampleWindow) -> impl Iterator<Item = &Form> {
        let Setting { extent, cell_size, .. } = self.setting;
        let [first, last] =
            [window.origin, window.last()].map(|point| extent.clamp(point).as_dvec2() * cell_size);
        let slack = (last - first) / 2.0 + cell_size;
        self.forms.iter().filter(move |form| {
            self.offset(form, first.midpoint(last)).abs().cmple(form.reach.as_dvec2() + slack).all()
        })
    }

    fn demand(&self, forms: &[impl Borrow<Form>], point: I64Vec2, ground: f32) -> Demand {
        let position = self.setting.extent.fold(point).as_dvec2() * self.setting.cell_size;
        forms.iter().map(Borrow::<Form>::borrow).fold(Demand::none(ground), |so_far, form| {
            let offset = self.offset(form, position);
            if offset.abs().cmpgt(form.reach.as_dvec2()).any() {
                return so_far;
            }
            so_far.and(form.at(offset.as_vec2(), so_far.height, &self.setting))
        })
    }
}

impl Form {
    fn new(
        guide: &Guide,
        setting: &Setting,
        ground: impl Fn(Vec2) -> f32,
        unterraced: impl Fn(f32) -> f32,
    ) -> Self {
        let half = |head: DVec2, mouth: DVec2| ((mouth - head) / 2.0).as_vec2();
        let floor = |floor: Floor| Shape::Floor(floor.fitted(setting, &ground));
        let shape = match *guide {
            Guide::Summit { radius, height, .. } => {
                Shape::Peak(Peak::new(radius, unterraced(height), setting, &ground))
            }
            Guide::Plain { radius, height, .. } => floor(Floor::plain(radius, unterraced(height))),
            Guide::Bay { head, mouth, width, depth } => {
                floor(Floor::bay(half(head, mouth), setting.sea_level, width, depth))
            }
            Guide::Valley { head, mouth, width, depth } => {
                let heights = [head.y, mouth.y].map(|height| unterraced(height as f32));
                floor(Floor::valley(half(head.xz(), mouth.xz()), heights, width, depth))
            }
            Guide::Coast { ref mask, size, .. } => Shape::Coast(Coast::new(mask, size, setting)),
        };
        let (reach, core, wraps) = match &shape {
            Shape::Peak(peak) => (peak.reach(), Vec2::ZERO, BVec2::FALSE),
            Shape::Floor(floor) => (floor.reach(), floor.half_size(), BVec2::FALSE),
            Shape::Coast(coast) => (coast.reach(), coast.half_size(), coast.wraps),
        };
        let seam = setting.period().map_or((BVec2::FALSE, Vec2::ONE), |period| {
            let period = period.as_vec2();
            let room = (0.5 - core / period).map(|share| within(share, SEAM[0], SEAM[1]));
            (reach.cmpgt(period / 2.0) & !wraps, period * room)
        });
        // Seed the noise from the guide's position and not its index, so that removing one guide
        // does not change the others. Adding 0.0 turns -0.0 into +0.0, so that both give the same
        // seed.
        let middle = guide.middle() + 0.0;
        let place = middle.x.to_bits() ^ middle.y.to_bits().rotate_left(32);
        let wobble = Wobble(Stream::Guides.key(setting.seed ^ place));
        Self { shape, middle, reach, seam, wobble }
    }

    fn at(&self, offset: Vec2, ground: f32, setting: &Setting) -> Demand {
        let demand = match &self.shape {
            Shape::Peak(peak) => peak.at(offset, ground, self.wobble),
            Shape::Floor(floor) => floor.at(offset, ground, self.wobble),
            Shape::Coast(coast) => coast.at(offset, ground, self.wobble),
        };
        let Some(period) = setting.period().filter(|_| self.seam.0.any()) else { return demand };
        let to_seam = period.as_vec2() / 2.0 - offset.abs();
        let left = Vec2::select(self.seam.0, to_seam / self.seam.1, Vec2::ONE);
        demand.faded(ground, ease(left.x) * ease(left.y))
    }

    /// The range of the guide's target heights. The guide moves the ground towards this range, and
    /// never beyond it.
    fn range(&self) -> HeightRange {
        match &self.shape {
            Shape::Peak(peak) => HeightRange::new(peak.height - 2.0 * peak.prominence, peak.height),
            Shape::Floor(floor) => floor.range(),
            Shape::Coast(coast) => coast.range(),
        }
    }
}
