package dev.opaline.benchmarks.coordination;

import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import java.util.List;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Renders 64 mirrored spheres, a job for each row. The jobs share the scene, and add to one
 * checksum.
 */
final class RayTracer {
  private static final int SIZE = 200;
  private static final Point LIGHT = new Point(1, 2, -1).unit();

  private record Point(double x, double y, double z) {
    Point plus(Point other, double times) {
      return new Point(x + other.x * times, y + other.y * times, z + other.z * times);
    }

    double dot(Point other) {
      return x * other.x + y * other.y + z * other.z;
    }

    Point unit() {
      return new Point(0, 0, 0).plus(this, 1 / Math.sqrt(dot(this)));
    }
  }

  /** The centres of spheres of radius 1. */
  private final List<Point> spheres =
      IntStream.range(0, 64)
          .mapToObj(
              i -> new Point(i % 4 * 3 - 4.5, i / 4 % 4 * 3 - 4.5, Math.floorDiv(i, 16) * 3 + 10.0))
          .toList();

  private final Crew crew;
  private final TRef<List<Point>> scene = new TRef<>(spheres);
  private final TLong sharedSum = new TLong();
  private final Lock lock = new ReentrantLock();
  private long lockedSum;

  RayTracer(Crew crew) {
    this.crew = crew;
  }

  /** Returns the sum of all pixels. */
  long render() {
    crew.run(
        SIZE,
        y -> {
          long sum = renderRow(crew.transactional ? scene.get() : spheres, y);
          return crew.transactional
              ? sharedSum.update(total -> total + sum)
              : Solver.under(lock, () -> lockedSum += sum);
        });
    return sharedSum.get() + lockedSum;
  }

  private static long renderRow(List<Point> scene, int y) {
    long sum = 0;
    for (int x = 0; x < SIZE; x++) {
      Point direction = new Point((double) x / SIZE - 0.5, (double) y / SIZE - 0.5, 1).unit();
      sum += Math.round(255 * shade(scene, new Point(0, 0, 0), direction, 3));
    }
    return sum;
  }

  private static double shade(List<Point> scene, Point from, Point direction, int bounces) {
    Point sphere = nearest(scene, from, direction);
    if (sphere == null || bounces == 0) {
      return 0.1;
    }
    Point hit = from.plus(direction, distance(sphere, from, direction));
    Point normal = hit.plus(sphere, -1);
    double lit = nearest(scene, hit, LIGHT) == null ? Math.max(0, normal.dot(LIGHT)) : 0;
    return 0.7 * lit
        + 0.3 * shade(scene, hit, direction.plus(normal, -2 * direction.dot(normal)), bounces - 1);
  }

  private static @Nullable Point nearest(List<Point> scene, Point from, Point direction) {
    Point nearest = null;
    double least = Double.POSITIVE_INFINITY;
    for (Point sphere : scene) {
      double distance = distance(sphere, from, direction);
      if (distance < least) {
        least = distance;
        nearest = sphere;
      }
    }
    return nearest;
  }

  private static double distance(Point sphere, Point from, Point direction) {
    Point offset = sphere.plus(from, -1);
    double along = offset.dot(direction);
    double depth = 1 - offset.dot(offset) + along * along;
    return depth < 0 || along - Math.sqrt(depth) < 1e-6
        ? Double.POSITIVE_INFINITY
        : along - Math.sqrt(depth);
  }
}
