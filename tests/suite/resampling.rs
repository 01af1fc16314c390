//! Resampling heightmaps and whole worlds to another resolution.

use bevy::prelude::*;
use bevy_diamond_square::{BaseMap, Heightmap, prelude::*};
use rand::RngExt;

use crate::harness::*;

#[test]
fn a_plane_stays_that_plane_from_corner_to_corner_at_any_sizes() {
    let mut rng = rng(1);
    let plane = |size: UVec2| {
        Heightmap::from_fn(size, |sample| {
            (sample.as_vec2() / (size - 1).as_vec2()).dot(vec2(100.0, -30.0))
        })
        .unwrap()
    };
    for _ in 0..200 {
        let [from, to] = [0; 2].map(|_| uvec2(rng.random_range(2..60), rng.random_range(2..60)));
        let (found, expected) = (plane(from).resampled(to).unwrap(), plane(to));
        assert_eq!(found.size(), to);
        assert!(
            found.heights().iter().zip(expected.heights()).all(|(a, b)| (a - b).abs() < 1e-3),
            "{from} to {to}"
        );
    }
}

#[test]
fn ripples_average_out_a_cliff_has_no_overshoot_and_the_same_size_changes_nothing() {
    let ripples = Heightmap::from_fn(uvec2(401, 3), |sample| (sample.x % 2) as f32).unwrap();
    assert_eq!(ripples.resampled(ripples.size()).unwrap(), ripples);
    assert!(
        ripples.resampled(uvec2(41, 2)).unwrap().heights()[1..40]
            .iter()
            .all(|height| (height - 0.5).abs() < 0.06)
    );
    let cliff = Heightmap::from_fn(uvec2(6, 2), |sample| f32::from(sample.x > 2))
        .unwrap()
        .resampled(uvec2(97, 5))
        .unwrap();
    assert!(cliff.heights()[..97].is_sorted() && cliff.range().span() == 1.0);
    for size in [uvec2(1, 5), uvec2(20_000, 20_000), uvec2(u32::MAX, 2)] {
        assert!(cliff.resampled(size).is_err());
    }
}

#[test]
fn a_whole_world_has_the_heights_that_lie_at_its_samples() {
    let map = BaseMap::from_fn(uvec2(12, 7), vec2(70.0, 90.0), |place| {
        (place.x / 9.0 - place.y / 20.0) as f32
    })
    .unwrap();
    let smooth = TerrainGenerator::from_seed(5).with_roughness(0.3);
    for generator in [
        smooth.clone(),
        smooth.clone().with_extent(Extent::bounded(1024)),
        smooth.with_base_map(map),
    ] {
        let terrain = generator.build().unwrap();
        let metres = (terrain.extent().cells().unwrap().as_dvec2() * terrain.cell_size()).as_vec2();
        for side in [129, 505] {
            let whole = terrain.whole_heightmap(UVec2::splat(side)).unwrap();
            for sample in (0..side).flat_map(|at| [uvec2(at, side - 1 - at), uvec2(side - 1, at)]) {
                let ground =
                    terrain.height_at(metres * sample.as_vec2() / (side - 1) as f32).unwrap();
                assert!(
                    (whole.get(sample.x, sample.y).unwrap() - ground).abs()
                        < 0.01 * whole.range().span(),
                    "{sample} of {side}"
                );
            }
        }
    }
    assert_eq!(
        preset(Preset::Endless).whole_heightmap(UVec2::splat(9)).unwrap_err().field,
        "extent"
    );
}
