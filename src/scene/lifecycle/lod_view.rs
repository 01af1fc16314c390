//! The distance metric that selects levels of detail (LOD) for ordinary, zoomed and orthographic
//! views.
//!
//! LOD is chosen by *apparent distance*: how far away the default camera would have to be for a
//! place to look as large as it does. For most viewers that is the real distance. Inside a zoomed
//! camera's beam (the cone around its frustum) the apparent distance is shorter. Inside an
//! orthographic camera's beam it is the same at every depth. `shared_uniform.wgsl` has the same
//! formula.

use bevy::math::DVec3;

/// Metres of apparent distance for each metre that a point lies outside a view's beam.
pub(crate) const BEAM_FALLOFF: f64 = 3.0;

/// One viewer's position and magnification, from which the LOD of any place follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LodView {
    /// In world metres: the eye, or the ground at the centre of an orthographic view.
    pub position: DVec3,
    /// The magnified region of a zoomed or orthographic camera. `None` for any other viewer.
    pub beam: Option<FrustumCone>,
}

/// The cone around a zoomed camera's frustum, or the cylinder around an orthographic camera's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FrustumCone {
    /// The view direction, as a unit vector.
    pub axis: DVec3,
    /// Where the beam starts and ends, in metres along the axis from the view's position.
    pub depth: [f64; 2],
    /// The beam's radius in metres at the view's position.
    pub radius: f64,
    /// The radius that each metre of depth adds.
    pub spread: f64,
    /// The apparent distance in metres at the view's position.
    pub nearest: f64,
    /// The apparent distance that each metre of real distance adds: 1 / zoom, or 0 if orthographic.
    pub per_metre: f64,
}

impl LodView {
    /// Whether detail falls off in every direction from the position, which is true of all views
    /// but orthographic ones.
    pub fn is_eye(&self) -> bool {
        self.beam.is_none_or(|beam| beam.per_metre > 0.0)
    }

    /// A lower bound, in metres, on the apparent distance of any point in the box from `min` to
    /// `max`.
    pub fn distance_to(&self, min: DVec3, max: DVec3) -> f64 {
        let real = self.position.distance(self.position.max(min).min(max));
        let Some(beam) = self.beam else { return real };
        let (middle, half) = (min.midpoint(max) - self.position, min.distance(max) / 2.0);
        let depth = middle.dot(beam.axis).clamp(beam.depth[0], beam.depth[1]);
        let outside = middle.distance(beam.axis * depth) - half;
        let outside = outside - beam.radius - beam.spread * (depth + half);
        let apparent = (beam.nearest + beam.per_metre * real).max(BEAM_FALLOFF * outside);
        if self.is_eye() { apparent.min(real) } else { apparent }
    }

    /// The real distance in metres beyond which every apparent distance is more than `apparent`.
    pub fn range(&self, apparent: f64) -> f64 {
        match self.beam {
            None => apparent,
            Some(beam) if self.is_eye() => apparent / beam.per_metre,
            Some(beam) => beam.depth[1].max(-beam.depth[0]) + beam.radius + apparent / BEAM_FALLOFF,
        }
    }

    /// Whether both lists have the same length, and no view has shifted by more than `stride`
    /// metres. Only land within the apparent distance `apparent` counts.
    pub fn have_stayed(now: &[Self], then: &[Self], apparent: f64, stride: f64) -> bool {
        let has_stayed = |(now, then): (&Self, &Self)| now.change_from(then, apparent) <= stride;
        now.len() == then.len() && now.iter().zip(then).all(has_stayed)
    }

    /// Roughly how many metres the land in view has shifted since `earlier`, through movement,
    /// turning and zooming. Only land within the apparent distance `apparent` counts.
    fn change_from(&self, earlier: &Self, apparent: f64) -> f64 {
        let moved = self.position.distance(earlier.position);
        let (now, then) = match (self.beam, earlier.beam) {
            (None, None) => return moved,
            (Some(now), Some(then)) => (now, then),
            _ => return f64::INFINITY,
        };
        let range = self.range(apparent);
        let zoomed = (now.nearest - then.nearest).abs() + (range - earlier.range(apparent)).abs();
        // A turn counts for less, since the land that it reveals is already loaded in the beam's
        // margin.
        zoomed + moved + range * now.axis.distance(then.axis) / BEAM_FALLOFF
    }
}
