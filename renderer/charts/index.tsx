import { useQuery } from '@tanstack/react-query'
import { createElement, type ComponentType } from 'react'
import type * as Charts from './all.ts'

/** As a query, since React would show a `Suspense` fallback for 300 ms at least. */
const CHARTS = {
  queryKey: ['charts'],
  queryFn: () => import('./all.ts'),
  staleTime: Infinity,
  gcTime: Infinity,
  throwOnError: true,
}

/** Recharts is large, so it loads with the first chart. `height` keeps that chart's place meanwhile. */
function lazily<Props extends object>(pick: (charts: typeof Charts) => ComponentType<Props>) {
  return function LazyChart(props: Props & { height?: number }) {
    const { data } = useQuery(CHARTS)
    return data ? createElement(pick(data), props) : <div style={{ height: props.height ?? 120 }} />
  }
}

export const Histogram = lazily((charts) => charts.Histogram)
export const HorizontalBars = lazily((charts) => charts.HorizontalBars)
export const Lanes = lazily((charts) => charts.Lanes)
export const TimeSeries = lazily((charts) => charts.TimeSeries)
export const Zoom = lazily((charts) => charts.Zoom)
