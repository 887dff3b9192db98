//! A picture as SVG. layout-rs places the boxes and routes the lines, and they are drawn here.

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::picture::{
    ARROW_COLOR, End, FAULT_COLOR, Kind, LINE_COLOR, Line, Picture, SIGNATURE, Shape,
};
use crate::base::say;

/// The most interfaces that are laid out. The time grows faster than their square.
pub const SVG_INTERFACES: usize = 400;

// In pixels, for a monospaced font of size 12.
const CHARACTER: f64 = 7.3;
const LINE_HEIGHT: f64 = 15.0;
const PADDING: f64 = 9.0;
const MARGIN: f64 = 16.0;
const GAP: Point = Point { x: 44.0, y: 64.0 };
/// How far along its line an interface's name stands.
const LABEL_DISTANCE: f64 = 21.0;

/// A line's start and its control point, and then each further point after its control point.
type Curve = Vec<(Point, Point)>;

/// Keeps the curves, in the order in which the lines were added.
#[derive(Default)]
struct Curves(Vec<Curve>);

impl RenderBackend for Curves {
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        _: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        self.0.push(path.into());
    }

    fn draw_rect(
        &mut self,
        _: Point,
        _: Point,
        _: &StyleAttr,
        _: Option<String>,
        _: Option<ClipHandle>,
    ) {
    }

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_text(&mut self, _: Point, _: &str, _: &StyleAttr) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

fn size(shape: &Shape) -> Point {
    let lines = || {
        [&shape.title]
            .into_iter()
            .chain(&shape.details)
            .chain(&shape.verdict)
    };
    let widest = lines().map(String::len).max().unwrap_or(0).max(6);
    Point::new(
        widest as f64 * CHARACTER + 2.0 * PADDING,
        lines().count() as f64 * LINE_HEIGHT + PADDING,
    )
}

struct Layout {
    centers: Vec<Point>,
    curves: Vec<Curve>,
}

fn lay_out(picture: &Picture, ranks: &[usize]) -> Layout {
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    let add = |shape: &Shape| {
        let form = ShapeKind::new_box("");
        let mut element = Element::create(
            form,
            StyleAttr::simple(),
            Orientation::LeftToRight,
            size(shape),
        );
        element.pos = Position::new(Point::zero(), size(shape), Point::zero(), GAP);
        graph.add_node(element)
    };
    let handles: Vec<_> = picture.shapes.iter().map(add).collect();
    for line in &picture.lines {
        let [from, to] = line.downwards(ranks).map(|end| handles[end.shape]);
        graph.add_edge(Arrow::simple(""), from, to);
    }
    let mut curves = Curves::default();
    graph.do_it(false, false, false, &mut curves);
    Layout {
        centers: handles
            .iter()
            .map(|node| graph.pos(*node).center())
            .collect(),
        curves: curves.0,
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

fn text(out: &mut String, at: Point, look: &str, content: &str) {
    let content = escaped(content);
    say!(
        out,
        r#"<text x="{:.0}" y="{:.0}" {look}>{content}</text>"#,
        at.x,
        at.y
    );
}

fn draw_shape(out: &mut String, shape: &Shape, center: Point) {
    let size = size(shape);
    let corner = center.sub(size.scale(0.5));
    let rounding = match shape.kind {
        Kind::Router => 6,
        Kind::Host => 0,
        Kind::Segment => 16,
    };
    say!(
        out,
        r#"<rect x="{:.0}" y="{:.0}" width="{:.0}" height="{:.0}" rx="{rounding}" fill="{}" stroke="{LINE_COLOR}"/>"#,
        corner.x,
        corner.y,
        size.x,
        size.y,
        shape.fill()
    );
    let mut baselines = (1..).map(|row| corner.y + f64::from(row) * LINE_HEIGHT);
    let mut next = |x: f64| Point::new(x, baselines.next().unwrap_or_default());
    let bold = r#"text-anchor="middle" font-weight="bold""#;
    text(out, next(center.x), bold, &shape.title);
    for detail in &shape.details {
        text(
            out,
            next(corner.x + PADDING),
            r#"xml:space="preserve""#,
            detail,
        );
    }
    if let Some(verdict) = &shape.verdict {
        text(
            out,
            next(center.x),
            &format!(r#"{bold} fill="{ARROW_COLOR}""#),
            verdict,
        );
    }
}

/// Small text on a patch of white, which hides the line behind it.
fn label(out: &mut String, center: Point, color: &str, content: &str) {
    let width = content.len() as f64 * 6.1 + 2.0;
    say!(
        out,
        r#"<rect x="{:.0}" y="{:.0}" width="{width:.0}" height="11" fill="white"/>"#,
        center.x - width / 2.0,
        center.y - 5.5
    );
    let look = format!(r#"text-anchor="middle" font-size="10" fill="{color}""#);
    text(out, Point::new(center.x, center.y + 3.5), &look, content);
}

/// The point `distance` from `from`, towards `to`.
fn along(from: Point, to: Point, distance: f64) -> Point {
    from.add(to.sub(from).scale(distance / from.distance_to(to).max(1.0)))
}

/// The corners of a line. Straight pieces between them are easier to follow than curves.
fn corners(curve: &Curve) -> Vec<Point> {
    let start = curve.iter().take(1).map(|(point, _)| *point);
    start
        .chain(curve.iter().skip(1).map(|(_, point)| *point))
        .collect()
}

/// Draws on `lines`, and on `marks`, which goes above all lines.
fn draw_line(
    lines: &mut String,
    marks: &mut String,
    line: &Line,
    ends: [&End; 2],
    points: &[Point],
) {
    let ([first, second, ..], [.., before_last, last]) = (points, points) else {
        return;
    };
    let is_used = ends.iter().any(|end| end.has_arrow);
    let color = match line.fault {
        Some(_) => FAULT_COLOR,
        None if is_used => ARROW_COLOR,
        None => LINE_COLOR,
    };
    let width = if is_used { 2.5 } else { 1.2 };
    let dashes = line
        .fault
        .as_ref()
        .map_or("", |_| r#" stroke-dasharray="5 4""#);
    let list = |points: &[Point]| {
        crate::base::join(
            points.iter().map(|at| format!("{:.0},{:.0}", at.x, at.y)),
            " ",
        )
    };
    say!(
        lines,
        r#"<polyline points="{}" fill="none" stroke="{color}" stroke-width="{width}"{dashes}/>"#,
        list(points)
    );
    for (end, [tip, toward]) in ends
        .into_iter()
        .zip([[*first, *second], [*last, *before_last]])
    {
        if !end.interface.is_empty() {
            // A flat line needs more room, as names are wider than they are tall.
            let flatness = (toward.x - tip.x).abs() / tip.distance_to(toward).max(1.0);
            let distance = LABEL_DISTANCE + flatness * 2.5 * end.interface.len() as f64;
            label(
                marks,
                along(tip, toward, distance),
                "#444444",
                &end.interface,
            );
        }
        if end.has_arrow {
            let base = along(tip, toward, 12.0);
            let wing = Point::new(tip.y - base.y, base.x - tip.x).scale(0.45);
            let head = list(&[tip, base.add(wing), base.sub(wing)]);
            say!(marks, r#"<polygon points="{head}" fill="{color}"/>"#);
        }
    }
    if let Some(fault) = &line.fault {
        let middle = points[points.len() / 2]
            .add(points[(points.len() - 1) / 2])
            .scale(0.5);
        label(marks, middle, FAULT_COLOR, fault);
    }
}

pub fn svg(picture: &Picture) -> String {
    let ranks = picture.ranks();
    let layout = lay_out(picture, &ranks);
    let mut extremes = Vec::new();
    let mut lines = String::new();
    let mut marks = String::new();
    for (line, curve) in picture.lines.iter().zip(&layout.curves) {
        let points = corners(curve);
        draw_line(
            &mut lines,
            &mut marks,
            line,
            line.downwards(&ranks),
            &points,
        );
        extremes.extend(points);
    }
    let mut shapes = String::new();
    for (shape, center) in picture.shapes.iter().zip(&layout.centers) {
        draw_shape(&mut shapes, shape, *center);
        extremes.extend([-0.5, 0.5].map(|side| center.add(size(shape).scale(side))));
    }
    let extreme = |pick: fn(f64, f64) -> f64| {
        let both = |a: Point, b: Point| Point::new(pick(a.x, b.x), pick(a.y, b.y));
        extremes
            .iter()
            .copied()
            .reduce(both)
            .unwrap_or(Point::zero())
    };
    let mut start = extreme(f64::min);
    let mut end = extreme(f64::max);
    for (row, caption) in (1..).zip(picture.caption.iter().rev()) {
        let at = Point::new(start.x, start.y - f64::from(row) * LINE_HEIGHT);
        text(&mut marks, at, r#"font-weight="bold""#, caption);
        end.x = end.x.max(at.x + caption.len() as f64 * CHARACTER);
    }
    if !picture.caption.is_empty() {
        start.y -= (picture.caption.len() + 1) as f64 * LINE_HEIGHT;
    }
    let Point { x, y } = start.sub(Point::splat(MARGIN));
    let whole = end.sub(start).add(Point::splat(2.0 * MARGIN));
    let extent = format!(r#"width="{:.0}" height="{:.0}""#, whole.x, whole.y);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" {extent} viewBox="{x:.0} {y:.0} {:.0} {:.0}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12">
<!-- {SIGNATURE} -->
<rect x="{x:.0}" y="{y:.0}" {extent} fill="white"/>
{lines}{shapes}{marks}</svg>
"#,
        whole.x, whole.y
    )
}
