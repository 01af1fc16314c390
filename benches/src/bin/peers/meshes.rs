//! Making a finished chunk.

use std::hint::black_box;

use bevy::{mesh::VertexAttributeValues, prelude::*};
use bevy_diamond_square::prelude::*;
use bevy_diamond_square_benches::{Report, race};
use noise::NoiseFn;

use crate::perlin_fbm;

/// What tutorials do: displace a plane by noise, colour it by height, and let Bevy find the
/// normals.
fn usual(noise: &impl NoiseFn<f64, 2>) -> Mesh {
    let mut mesh = Plane3d::default().mesh().size(64.0, 64.0).subdivisions(63).build();
    let Some(VertexAttributeValues::Float32x3(positions)) =
        mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION)
    else {
        unreachable!("a plane has positions");
    };
    let ramp = [LinearRgba::BLUE, LinearRgba::GREEN, LinearRgba::gray(0.3), LinearRgba::WHITE];
    let displace = |[x, y, z]: &mut [f32; 3]| {
        let height = noise.get([f64::from(*x), f64::from(*z)]) as f32;
        *y = 100.0 * height;
        let along = (1.5 * (height + 1.0)).clamp(0.0, 2.999);
        ramp[along as usize].mix(&ramp[along as usize + 1], along.fract()).to_f32_array()
    };
    let colors: Vec<[f32; 4]> = positions.iter_mut().map(displace).collect();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors).with_computed_smooth_normals()
}

pub fn measure(report: &mut Report, alpine: &Terrain) {
    // Chunks from all over the world, of the levels that a view holds, rivers and all.
    let mut count = 0i64;
    let mut ours = || {
        count += 1;
        let lod = (count % 8) as u8;
        let window = SampleWindow::new(65, 65)
            .at((count * 37 % 512) << (6 + lod), (count * 101 % 509) << (6 + lod));
        drop(black_box(alpine.chunk_mesh(window.with_lod(lod)).unwrap()));
    };
    let noise = perlin_fbm();
    let [our_time, usual_time] = race(41, [&mut ours, &mut || drop(black_box(usual(&noise)))]);
    report.add("chunk_mesh_us", our_time * 1e6, "a 65² alpine chunk, from nothing");
    report.add("chunk_mesh_vs_usual", usual_time / our_time, "must 10, aim 25");

    let mesh = alpine.chunk_mesh(SampleWindow::new(65, 65)).unwrap();
    report.add("bytes_per_vertex", mesh.get_vertex_size() as f64, "with morph targets");
    report.add("usual_bytes_per_vertex", usual(&noise).get_vertex_size() as f64, "without");

    #[cfg(feature = "symbios-mesher")]
    {
        let mut map = symbios_ground::HeightMap::new(65, 65, 1.0);
        map.data_mut()
            .copy_from_slice(alpine.heightmap(SampleWindow::new(65, 65)).unwrap().heights());
        let builder = bevy_symbios_ground::HeightMapMeshBuilder::new();
        let [ours, theirs] = race(41, [&mut ours, &mut || drop(black_box(builder.build(&map)))]);
        report.add(
            "chunk_mesh_vs_symbios_builder",
            theirs / ours,
            "the peer is given its heights, and paints nothing",
        );
    }
}
