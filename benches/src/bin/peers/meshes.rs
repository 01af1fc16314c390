//! Benchmarks building a complete chunk mesh.

use std::hint::black_box;

use bevy::{mesh::VertexAttributeValues, prelude::*};
use bevy_diamond_square::prelude::*;
use bevy_diamond_square_benches::{BenchReport, time_interleaved};
use noise::NoiseFn;

use crate::{
    by_hand::{self, HandWrittenMesher, ramp},
    perlin_fbm, plain,
};

/// Builds a mesh as tutorials do: displaces a plane by noise, colours it by height, and lets Bevy
/// compute the normals.
fn usual(noise: &impl NoiseFn<f64, 2>) -> Mesh {
    let mut mesh = Plane3d::default().mesh().size(64.0, 64.0).subdivisions(63).build();
    let Some(VertexAttributeValues::Float32x3(positions)) =
        mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION)
    else {
        unreachable!("a plane has positions");
    };
    let displace = |[x, y, z]: &mut [f32; 3]| {
        let height = noise.get([f64::from(*x), f64::from(*z)]) as f32;
        *y = 100.0 * height;
        ramp(height).to_f32_array()
    };
    let colors: Vec<[f32; 4]> = positions.iter_mut().map(displace).collect();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors).with_computed_smooth_normals()
}

/// A closure to time, which meshes chunks from all over a world, cycling through LODs 0 to
/// `levels - 1`.
fn meshing(terrain: &Terrain, side: u32, levels: i64) -> impl FnMut() {
    let mut count = 0i64;
    move || {
        count += 1;
        let lod = (count % levels) as u8;
        let step = i64::from(side - 1) << lod;
        let window =
            SampleWindow::new(side, side).at(count * 37 % 512 * step, count * 101 % 509 * step);
        drop(black_box(terrain.chunk_mesh(window.with_lod(lod)).unwrap()));
    }
}

/// Times chunks of the size that is streamed. LOD 5 and coarser are left out, because there
/// alpine's heights are only looked up.
fn streamed(report: &mut BenchReport, alpine: &Terrain) {
    let (plain, side) = (plain().build().unwrap(), by_hand::SIDE as u32);
    let [a, b, c] =
        &mut HandWrittenMesher::variants().map(|mut mesher| move || drop(black_box(mesher.mesh())));
    let [plain, alpine, peers @ ..] = time_interleaved(
        41,
        [&mut meshing(&plain, side, 1), &mut meshing(alpine, side, 5), a, b, c],
    );
    let by_hand = peers.into_iter().fold(f64::MAX, f64::min);
    report.add("streamed_mesh_us", plain * 1e6, "a 33² chunk of plain land");
    report.add("streamed_alpine_mesh_us", alpine * 1e6, "a 33² alpine chunk, levels 0 to 4");
    report.add(
        "streamed_mesh_vs_by_hand",
        by_hand / plain,
        "quick-noise and a hand-written mesher",
    );
    report.add("streamed_alpine_mesh_vs_by_hand", by_hand / alpine, "the same peer");
}

pub fn measure(report: &mut BenchReport, alpine: &Terrain) {
    streamed(report, alpine);

    let mut ours = meshing(alpine, 65, 8);
    let noise = perlin_fbm();
    let [our_time, usual_time] =
        time_interleaved(41, [&mut ours, &mut || drop(black_box(usual(&noise)))]);
    report.add("chunk_mesh_us", our_time * 1e6, "a 65² alpine chunk, levels 0 to 7");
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
        let [ours, theirs] =
            time_interleaved(41, [&mut ours, &mut || drop(black_box(builder.build(&map)))]);
        report.add(
            "chunk_mesh_vs_symbios_builder",
            theirs / ours,
            "the peer is given its heights, and paints nothing",
        );
    }
}
