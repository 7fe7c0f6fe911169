//! Line charts of an optimisation's history.

mod axis;

use axis::Axis;
use glam::Vec2;

use crate::Image;
use crate::canvas::{ACCENT, Colour, FAINT_INK, INK, PAPER, RULE, shortened, text_width};

const WIDTH: usize = 1200;
const HEIGHT: usize = 800;
const TEXT: f32 = 16.0;
const STROKE: f32 = 2.2;
/// From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
const COLOURS: [Colour; 6] = [
    ACCENT,
    Colour::new(213.0, 94.0, 0.0),
    Colour::new(0.0, 158.0, 115.0),
    Colour::new(204.0, 121.0, 167.0),
    Colour::new(230.0, 159.0, 0.0),
    Colour::new(86.0, 180.0, 233.0),
];

/// One line of a chart.
#[derive(Clone, Copy, Debug, Default)]
pub struct Series<'a> {
    /// Its entry in the legend. An empty name has none.
    pub name: &'a str,
    /// By ascending x. Points that are not finite, or not positive on a logarithmic axis, leave a
    /// gap.
    pub points: &'a [[f64; 2]],
}

/// Lines that share their axes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Chart<'a> {
    /// The heading, which should name the unit.
    pub title: &'a str,
    /// Whether the y axis is logarithmic.
    pub is_logarithmic: bool,
    /// The lines. Colours repeat after six.
    pub series: &'a [Series<'a>],
    /// A height to mark with a dashed line labelled "goal".
    pub limit: Option<f64>,
}

/// Draws one to four line charts in a grid, at 1200 × 800 pixels. They share the range of x.
pub fn plot(charts: &[Chart], x_label: &str) -> Image {
    let mut image = Image::blank(WIDTH, HEIGHT, [PAPER; 2]);
    let points = charts
        .iter()
        .flat_map(|chart| chart.series)
        .flat_map(|series| series.points);
    let x = Axis::around(points.map(|point| point[0]), false, 0.0);
    let columns = if charts.len() > 2 { 2 } else { 1 };
    let cell = Vec2::new(
        (WIDTH - 24) as f32 / columns as f32,
        (HEIGHT - 16) as f32 / charts.len().div_ceil(columns) as f32,
    );
    for (number, chart) in charts.iter().enumerate() {
        let corner = 8.0 + cell * Vec2::new((number % columns) as f32, (number / columns) as f32);
        // An odd chart out takes the whole of the last row.
        let size = if number + 1 == charts.len() && number % columns == 0 {
            cell.with_x(cell.x * columns as f32)
        } else {
            cell
        };
        draw(&mut image, chart, &x, x_label, [corner, corner + size]);
    }
    image
}

fn draw(image: &mut Image, chart: &Chart, x: &Axis, x_label: &str, [corner, end]: [Vec2; 2]) {
    let heights = chart
        .series
        .iter()
        .flat_map(|series| series.points)
        .map(|point| point[1]);
    let y = Axis::around(heights.chain(chart.limit), chart.is_logarithmic, 0.06);
    let widest = y
        .ticks()
        .iter()
        .map(|tick| text_width(&tick.1, TEXT))
        .fold(48.0, f32::max);
    let left = corner.x + widest + 28.0;
    let right = end.x - 24.0;
    image.text(
        Vec2::new(left, corner.y + 28.0),
        22.0,
        INK,
        &shortened(chart.title, 22.0, right - left),
    );
    let top = legend(image, chart.series, Vec2::new(left, corner.y + 56.0), right) + 20.0;
    let origin = Vec2::new(left, end.y - 60.0).floor() + 0.5;
    let span = Vec2::new(right - left, top - end.y + 60.0).round();

    grid(image, [x, &y], origin, span);
    let x_label = shortened(x_label, TEXT, span.x);
    image.text(
        origin + Vec2::new(0.5 * (span.x - text_width(&x_label, TEXT)), 42.0),
        TEXT,
        FAINT_INK,
        &x_label,
    );
    let place = |point: &[f64; 2]| {
        Some(origin + span * Vec2::new(x.share(point[0])? as f32, y.share(point[1])? as f32))
    };
    // The first series matters most, so it lies on top.
    for (number, series) in chart.series.iter().enumerate().rev() {
        let places: Vec<Option<Vec2>> = series.points.iter().map(place).collect();
        for run in places.split(Option::is_none) {
            image.polyline(
                &run.iter().flatten().copied().collect::<Vec<_>>(),
                STROKE,
                COLOURS[number % COLOURS.len()],
            );
        }
    }
    if let Some(share) = chart.limit.and_then(|limit| y.share(limit)) {
        goal(
            image,
            origin + Vec2::Y * (span.y * share as f32).round(),
            span.x,
        );
    }
}

/// Lists the series in up to three rows, and returns the height of the last.
fn legend(image: &mut Image, series: &[Series], start: Vec2, right: f32) -> f32 {
    let mut pen = start;
    for (series, &colour) in series
        .iter()
        .zip(COLOURS.iter().cycle())
        .filter(|entry| !entry.0.name.is_empty())
    {
        let name = shortened(series.name, TEXT, right - start.x - 26.0);
        let width = 26.0 + text_width(&name, TEXT);
        if pen.x + width > right {
            if pen.y > start.y + 22.0 {
                break;
            }
            pen = Vec2::new(start.x, pen.y + 22.0);
        }
        image.line(pen + Vec2::X * 2.0, pen + Vec2::X * 18.0, 4.0, colour);
        image.text(pen + Vec2::X * 26.0, TEXT, FAINT_INK, &name);
        pen.x += width + 20.0;
    }
    if pen == start { start.y - 22.0 } else { pen.y }
}

fn grid(image: &mut Image, [x, y]: [&Axis; 2], origin: Vec2, span: Vec2) {
    let faint = RULE.lerp(PAPER, 0.35);
    for (share, label) in x.ticks() {
        let foot = origin + Vec2::X * (share * span.x).round();
        image.line(foot, foot + Vec2::Y * span.y, 1.0, faint);
        image.line(foot, foot + Vec2::Y * 4.0, 1.0, FAINT_INK);
        image.text(
            foot + Vec2::new(-0.5 * text_width(&label, TEXT), 18.0),
            TEXT,
            FAINT_INK,
            &label,
        );
    }
    for (share, label) in y.ticks() {
        let foot = origin + Vec2::Y * (share * span.y).round();
        image.line(foot, foot + Vec2::X * span.x, 1.0, faint);
        image.text(
            foot - Vec2::X * (text_width(&label, TEXT) + 10.0),
            TEXT,
            FAINT_INK,
            &label,
        );
    }
    image.line(origin, origin + Vec2::X * span.x, 1.0, FAINT_INK);
}

/// Labelled at the start, since the lines tend to end on it.
fn goal(image: &mut Image, start: Vec2, length: f32) {
    let label = text_width("goal", TEXT) + 14.0;
    image.text(start + Vec2::new(6.0, -1.0), TEXT, INK, "goal");
    for dash in (label as usize..length as usize)
        .step_by(12)
        .map(|dash| dash as f32)
    {
        image.line(
            start + Vec2::X * dash,
            start + Vec2::X * (dash + 6.0).min(length),
            1.3,
            INK,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::canvas::to_bytes;

    /// The first row in which a column has the colour of the first series.
    fn row_of_line(points: &[[f64; 2]], is_logarithmic: bool, column: usize) -> Option<usize> {
        let image = plot(
            &[Chart {
                is_logarithmic,
                series: &[Series { name: "", points }],
                ..Chart::default()
            }],
            "",
        );
        (0..HEIGHT)
            .find(|row| image.rgb.as_chunks::<3>().0[row * WIDTH + column] == to_bytes(COLOURS[0]))
    }

    #[test]
    fn lines_follow_the_axis_and_break_at_gaps() {
        let mut points = [[0.0, 1.0], [1.0, 10.0], [2.0, 100.0]];
        assert!(matches!(row_of_line(&points, true, 622), Some(390..400)));
        assert!(matches!(row_of_line(&points, false, 622), Some(630..650)));
        points[1][1] = 0.0;
        assert_eq!(row_of_line(&points, true, 400), None);
    }

    #[test]
    fn degenerate_series_are_still_drawn() {
        assert_eq!(plot(&[], "").width, WIDTH);
        for bad in [
            0.0,
            3.0,
            -1.0,
            5e-324,
            9e299,
            f64::MAX,
            f64::NAN,
            f64::NEG_INFINITY,
        ] {
            let lists: [&[[f64; 2]]; 3] = [&[], &[[bad, bad]], &[[0.0, bad], [1.0, -bad]]];
            let series = lists.map(|points| Series {
                name: "loss",
                points,
            });
            let chart = Chart {
                series: &series,
                limit: Some(bad),
                ..Chart::default()
            };
            plot(
                &[
                    chart,
                    Chart {
                        is_logarithmic: true,
                        ..chart
                    },
                    Chart::default(),
                ],
                "iteration",
            );
        }
        assert!(matches!(
            row_of_line(&[[0.0, 3.0], [1.0, 3.0]], false, 600),
            Some(390..400)
        ));
    }
}
