declare module 'parse-prometheus-text-format' {
  interface MetricFamily {
    name: string
    metrics: { value?: string; labels?: Partial<Record<string, string>> }[]
  }
  export default function parsePrometheusTextFormat(text: string): MetricFamily[]
}
