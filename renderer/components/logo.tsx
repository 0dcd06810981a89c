/** A lens over three federating servers. */
export function Logo({ size }: { size: number }) {
  return (
    <svg width={size} height={size} viewBox="0 0 24 24" fill="none" stroke="var(--series-1)" aria-hidden>
      <circle cx="10.5" cy="10.5" r="8.5" strokeWidth="2" />
      <path d="m17 17 5 5" strokeWidth="2.6" strokeLinecap="round" />
      <path d="M10.5 6.5 7 12.6h7z" strokeWidth="1" />
      <path d="M10.5 6.5h0M7 12.6h0M14 12.6h0" strokeWidth="3.6" strokeLinecap="round" />
    </svg>
  )
}
