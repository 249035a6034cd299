"""How well `dotrack track` holds real objects, from the first frame's reference pose, at each stride."""

from real_data import TRACKS, from_reference, print_header, print_row, scores


def main() -> None:
    columns = "held", "auc", "median_mm", "false_lock"
    print_header("Track", "Stride", *columns)
    for track in TRACKS:
        for stride in track.strides:
            starts = sorted({quarter * stride // 4 for quarter in range(4)})
            pooled = scores(track, [from_reference(track, start, stride) for start in starts])
            print_row(track, stride, *(pooled[column] for column in columns))


if __name__ == "__main__":
    main()
