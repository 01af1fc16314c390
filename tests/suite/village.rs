//! The `village` example's layout works on any seed.

#[path = "../../examples/common/villages.rs"]
mod villages;

use bevy::prelude::*;
use bevy_diamond_square::{SpanKind, WaterKind};

use crate::features::first_fault;

/// What is wrong with the layout on one seed.
fn check(seed: u64) -> Result {
    let mut terrain = villages::generator(seed).build()?;
    let layout = villages::lay_out(&mut terrain)?;
    if let Some(fault) = first_fault(&terrain) {
        return Err(fault.into());
    }
    for centre in villages::VILLAGES {
        let is_near =
            |house: &&Transform| house.translation.xz().distance(centre.as_vec2()) < 160.0;
        layout.houses.iter().filter(is_near).nth(2).ok_or("a village has under three houses")?;
    }
    if layout.houses.iter().any(|house| terrain.water_at(house.translation.xz()).is_some()) {
        return Err("a house is flooded".into());
    }
    let spans = terrain.laid_road(layout.roads[0]).unwrap().spans;
    spans.iter().find(|span| span.kind == SpanKind::Bridge).ok_or("there is no bridge")?;
    let wheel = terrain.water_at((layout.mill * vec3(8.0, 0.0, 0.0)).xz());
    wheel.filter(|water| water.kind == WaterKind::River).ok_or("no stream turns the wheel")?;
    terrain.hole_at((layout.mine * Vec3::NEG_Z).xz()).ok_or("the mine is shut")?;
    Ok(())
}

fn assert_all_work(seeds: impl IntoIterator<Item = u64>) {
    let faults =
        seeds.into_iter().filter_map(|seed| Some(format!("seed {seed}: {}", check(seed).err()?)));
    assert_eq!(faults.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn three_villages_get_their_roads_a_bridge_and_a_mill_stream() {
    assert_all_work([0, 4417]);
}

#[test]
#[ignore = "it erodes forty worlds"]
fn the_villages_work_on_forty_more_seeds() {
    assert_all_work(1..41);
}
