//! A separable box blur with running sums, whose cost does not depend on its radius.

/// Box-blurs a grid that is `width` samples wide. Only samples with a whole box around them are
/// kept, so the result is smaller by `radius` on every side.
pub(crate) fn box_blur(heights: &[f32], width: usize, radius: usize) -> Vec<f32> {
    let across = means_transposed(heights, width, radius);
    means_transposed(&across, heights.len() / width, radius)
}

/// One pass of the box blur: running means along each row, written transposed so that a second pass
/// blurs the other axis.
fn means_transposed(values: &[f32], width: usize, radius: usize) -> Vec<f32> {
    let (side, depth) = (2 * radius + 1, values.len() / width);
    let mut means = vec![0.0; (width - 2 * radius) * depth];
    for (z, row) in values.chunks(width).enumerate() {
        let mut sum: f64 = row[..side - 1].iter().copied().map(f64::from).sum();
        for (x, run) in row.windows(side).enumerate() {
            sum += f64::from(run[side - 1]);
            means[x * depth + z] = (sum / side as f64) as f32;
            sum -= f64::from(run[0]);
        }
    }
    means
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_result_is_the_mean_of_its_square() {
        let heights: Vec<f32> = (0..9 * 7).map(|i| (i * i % 17) as f32).collect();
        let means = box_blur(&heights, 9, 2);
        assert_eq!(means.len(), 5 * 3);
        for (index, mean) in means.into_iter().enumerate() {
            let square = (0..25).map(|i| heights[(index / 5 + i / 5) * 9 + index % 5 + i % 5]);
            assert!((mean - square.sum::<f32>() / 25.0).abs() < 1e-5);
        }
    }
}
