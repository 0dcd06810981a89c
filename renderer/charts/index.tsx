import { createElement, Suspense, use, type ComponentType } from 'react'
import type * as Charts from './all.ts'

let loading: Promise<typeof Charts> | undefined

/** Recharts is large, so it loads with the first chart. All kinds wait on one promise, and no later chart suspends. */
function lazily<Props extends object>(pick: (charts: typeof Charts) => ComponentType<Props>) {
  function Loaded(props: Props) {
    return createElement(pick(use((loading ??= import('./all.ts')))), props)
  }
  return function LazyChart(props: Props & { height?: number }) {
    return (
      <Suspense fallback={<div style={{ height: props.height ?? 120 }} />}>
        <Loaded {...props} />
      </Suspense>
    )
  }
}

export const Histogram = lazily((charts) => charts.Histogram)
export const HorizontalBars = lazily((charts) => charts.HorizontalBars)
export const Lanes = lazily((charts) => charts.Lanes)
export const TimeSeries = lazily((charts) => charts.TimeSeries)
export const Zoom = lazily((charts) => charts.Zoom)
