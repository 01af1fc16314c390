//! Benchmarks small strokes in large dug areas, whose cost should not depend on the area.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::prelude::*;
use bevy_diamond_square_benches::{BenchReport, time_interleaved};

/// The radius of a timed stroke, in metres.
const STROKE: f32 = 4.0;
/// The widths of the dug areas, in metres.
const WIDTHS: [f32; 2] = [300.0, 1000.0];

pub fn measure(report: &mut BenchReport, alpine: &Terrain) {
    let bank = alpine.find_viewpoint(Scenery::River).expect("alpine has rivers").position.xz();
    let lowered = |amount: f32| {
        WIDTHS.map(|width| {
            let (mut terrain, brush) = (alpine.clone(), Brush::new(bank, width / 2.0));
            terrain.edit(Edit::Lower { brush: brush.with_softness(0.1), amount }).unwrap();
            terrain
        })
    };
    let dig = |brush| Edit::Lower { brush, amount: 2.0 };
    let island = |brush| Edit::Raise { brush, amount: 400.0 };
    let (shallow, deep) = (lowered(1.0), lowered(60.0));
    let (dry, wet) = (lowest_near(&shallow, bank, false), lowest_near(&deep, bank, true));
    let cases = [
        ("dig_in_lowered", &shallow, dig(Brush::new(dry, STROKE))),
        ("dig_in_flood", &deep, dig(Brush::new(wet, STROKE))),
        ("island_in_flood", &deep, island(Brush::new(wet, STROKE))),
    ];
    let untouched = dig(Brush::new(dry, STROKE));
    for (name, [small, large], edit) in cases {
        let [untouched, small, large] = time_interleaved(
            15,
            [
                &mut || alpine.clone().edit(untouched).unwrap(),
                &mut || small.clone().edit(edit).unwrap(),
                &mut || large.clone().edit(edit).unwrap(),
            ],
        );
        report.add(format!("{name}_300_m_over_untouched"), small / untouched, "");
        report.add(format!("{name}_1000_m_over_300_m"), large / small, "about 1");
    }
}

/// The lowest place near `bank` where a stroke lies wholly in water, or wholly on dry ground, in
/// all the `terrains`. Low ground is what a river's water reaches, even if it runs off again.
fn lowest_near(terrains: &[Terrain], bank: DVec2, is_wet: bool) -> DVec2 {
    let around = |middle: Vec2, reach: i32, step: f32| {
        let row =
            move |z| (-reach..=reach).map(move |x| middle + IVec2::new(x, z).as_vec2() * step);
        (-reach..=reach).flat_map(row)
    };
    let fits = |&place: &Vec2| {
        around(place, 3, STROKE / 2.0)
            .all(|point| terrains.iter().all(|it| it.water_at(point).is_some() == is_wet))
    };
    let height = |place: &Vec2| terrains[0].height_at(*place).unwrap();
    let places = around(bank.as_vec2(), 10, 8.0).filter(fits);
    places.min_by(|a, b| height(a).total_cmp(&height(b))).expect("the area is mixed").as_dvec2()
}
