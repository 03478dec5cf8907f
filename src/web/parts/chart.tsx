import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { ticksFor } from "../format/ticks.ts";
import { formatNumber, formatValue, scaleOf } from "../format/values.ts";

const HEIGHT = 230;
const TOP = 10;
const BOTTOM = HEIGHT - 24;
const LABEL_WIDTH = 90;

export interface Point {
  readonly x: number;
  /** One for each series. An unknown one leaves a gap. */
  readonly values: readonly (number | null | undefined)[];
}

interface Props {
  title: string;
  /** The name of a value, which gives the unit. */
  quantity: string;
  series: readonly string[];
  /** In order of x. Bars are evenly spaced. */
  points: readonly Point[];
  formatX: (x: number) => string;
  asBars?: boolean;
}

const colourOf = (series: number) => ({ color: `var(--series-${series % 4})` });

function useWidth() {
  const element = useRef<HTMLElement>(null);
  const [width, setWidth] = useState(300);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry.contentRect.width));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return { element, width };
}

export function Chart({ title, quantity, series, points, formatX, asBars }: Props) {
  const { element, width } = useWidth();
  const [pointedAt, point] = useState<number | undefined>(undefined);
  const { divisor, unit } = scaleOf(quantity);
  const known = points.flatMap(({ values }) => values).filter((value) => typeof value === "number");
  if (points.length === 0 || (known.length === 0 && !asBars))
    return (
      <figure ref={element} class="loading">
        Nothing to plot yet.
      </figure>
    );
  if (asBars) known.push(0);
  const ticks = ticksFor(Math.min(...known), Math.max(...known));
  const decimals = Math.max(0, -Math.floor(Math.log10((ticks[1] - ticks[0]) / divisor) + 1e-6));
  const tickLabels = ticks.map((tick) => formatNumber(tick / divisor, Math.min(decimals, 9)));
  const left = 12 + 7 * Math.max(...tickLabels.map((label) => label.length));
  const span = width - left - 4;
  const last = points.length - 1;
  const slot = span / points.length;

  const yOf = (value: number) =>
    BOTTOM - ((value - ticks[0]) / (ticks[ticks.length - 1] - ticks[0])) * (BOTTOM - TOP);
  const xs = points.map(({ x }, index) =>
    asBars ? left + slot * (index + 0.5) : left + (span * (x - points[0].x)) / (points[last].x - points[0].x || 1),
  );
  const nearest = (x: number) =>
    xs.reduce((best, other, index) => (Math.abs(other - x) < Math.abs(xs[best] - x) ? index : best), 0);

  function line(which: number): string {
    const moves = points.map(({ values }, index) => {
      const value = values[which];
      if (typeof value !== "number") return "";
      const place = `${xs[index].toFixed(1)} ${yOf(value).toFixed(1)}`;
      return typeof points[index - 1]?.values[which] === "number" ? `L${place}` : `M${place}h0`;
    });
    return moves.join("");
  }

  function bars(which: number) {
    const barWidth = Math.min(48, (0.76 * slot) / series.length);
    return points.map(({ x, values }, index) => {
      const value = values[which];
      const start = xs[index] + barWidth * (which - series.length / 2);
      if (typeof value !== "number") {
        return (
          <text key={x} x={start + barWidth / 2} y={yOf(0) - 4} text-anchor="middle">
            ?
          </text>
        );
      }
      const height = Math.abs(yOf(value) - yOf(0));
      return <rect key={x} x={start} y={yOf(Math.max(value, 0))} width={barWidth} height={height} rx={2} />;
    });
  }

  function dot(which: number) {
    const value = points[shown].values[which];
    return typeof value === "number" && <circle cx={xs[shown]} cy={yOf(value)} r={3.5} />;
  }

  let labelledUpTo = -Infinity;
  const labelled = xs.flatMap((x, index) => {
    if (x < labelledUpTo || x > width - 24) return [];
    // Some locales write longer times than others.
    labelledUpTo = x + Math.max(LABEL_WIDTH, 12 + 7 * formatX(points[index].x).length);
    return [index];
  });
  const shown = Math.min(pointedAt ?? last, last);
  const readings = series.map((_, which) => {
    const value = points[shown]?.values[which];
    return typeof value === "number" ? formatValue(quantity, value) : "–";
  });

  return (
    <figure class="chart" ref={element}>
      <figcaption class="row legend">
        {series.map((label, which) => (
          <span key={label}>
            <i style={colourOf(which)} />
            {label} <b class="value">{readings[which]}</b> {unit}
          </span>
        ))}
        <span class="muted">{points[shown] && formatX(points[shown].x)}</span>
      </figcaption>
      <div
        role="slider"
        tabIndex={0}
        aria-label={title}
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={shown}
        aria-valuetext={[points[shown] && formatX(points[shown].x), ...readings, unit].join(" ")}
        onPointerMove={(event) => point(nearest(event.clientX - event.currentTarget.getBoundingClientRect().x))}
        onPointerLeave={(event) => event.pointerType === "mouse" && point(undefined)}
        onBlur={() => point(undefined)}
        onKeyDown={({ key }) => {
          if (key === "ArrowLeft" || key === "ArrowRight")
            point(Math.max(0, shown + (key === "ArrowLeft" ? -1 : 1)));
        }}
      >
        <svg height={HEIGHT} aria-hidden="true">
          {ticks.map((tick, index) => (
            <g key={tick} transform={`translate(0 ${yOf(tick)})`}>
              <line x1={left} x2={width} />
              <text x={left - 8} y={4} text-anchor="end">
                {tickLabels[index]}
              </text>
            </g>
          ))}
          {labelled.map((index) => (
            <text key={index} x={xs[index]} y={HEIGHT - 5} text-anchor="middle">
              {formatX(points[index].x)}
            </text>
          ))}
          {series.map((label, which) => (
            <g key={label} style={colourOf(which)}>
              {asBars ? bars(which) : <path d={line(which)} />}
              {!asBars && dot(which)}
            </g>
          ))}
          {pointedAt !== undefined && <line class="cursor" x1={xs[shown]} x2={xs[shown]} y1={TOP} y2={BOTTOM} />}
        </svg>
      </div>
    </figure>
  );
}
