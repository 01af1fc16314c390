//! How large things look from a viewer.
//!
//! Detail goes by *apparent distance*: how far off the default camera would have to be for a place to
//! look as large as it does. For most viewers that is the real distance. Within the beam of a zoomed
//! camera it is shorter, and within that of an orthographic one it is the same at every depth.
//! `viewers.wgsl` has the same rule.

use bevy::math::DVec3;

/// How many metres of apparent distance a metre outside a beam counts for.
pub(crate) const BEAM_FALLOFF: f64 = 3.0;

/// What one viewer sees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sight {
    /// In world metres: the eye, or the ground in the middle of an orthographic view.
    pub position: DVec3,
    pub beam: Option<Beam>,
}

/// A cone or a cylinder around a camera's view.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Beam {
    /// A unit vector.
    pub axis: DVec3,
    /// Where it starts and ends, in metres along the axis from the position.
    pub depth: [f64; 2],
    /// Its radius at the position, and what each metre of depth adds.
    pub radius: f64,
    pub spread: f64,
    /// The apparent distance at the position, and what each metre of real distance adds.
    pub nearest: f64,
    pub per_metre: f64,
}

impl Sight {
    /// Whether detail falls off around the position in every direction, as it does around an eye.
    pub fn is_eye(&self) -> bool {
        self.beam.is_none_or(|beam| beam.per_metre > 0.0)
    }

    /// No point of a box has a lower apparent distance than this.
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

    /// The real distance beyond which everything has an apparent one of more than `apparent`.
    pub fn range(&self, apparent: f64) -> f64 {
        match self.beam {
            None => apparent,
            Some(beam) if self.is_eye() => apparent / beam.per_metre,
            Some(beam) => beam.depth[1].max(-beam.depth[0]) + beam.radius + apparent / BEAM_FALLOFF,
        }
    }

    /// Whether the same viewers see the same land, out to an apparent distance, to within `stride` metres.
    pub fn have_stayed(now: &[Self], then: &[Self], apparent: f64, stride: f64) -> bool {
        let has_stayed = |(now, then): (&Self, &Self)| now.change_from(then, apparent) <= stride;
        now.len() == then.len() && now.iter().zip(then).all(has_stayed)
    }

    /// About how many metres the land in view, out to an apparent distance, has moved by.
    pub fn change_from(&self, earlier: &Self, apparent: f64) -> f64 {
        let moved = self.position.distance(earlier.position);
        let (now, then) = match (self.beam, earlier.beam) {
            (None, None) => return moved,
            (Some(now), Some(then)) => (now, then),
            _ => return f64::INFINITY,
        };
        let range = self.range(apparent);
        let zoomed = (now.nearest - then.nearest).abs() + (range - earlier.range(apparent)).abs();
        // What a turn brings into view has been loaded already, in the wide margin of the beam.
        zoomed + moved + range * now.axis.distance(then.axis) / BEAM_FALLOFF
    }
}
