package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;

/**
 * A large method: one loop with 288 accesses to fields, outside any block. It multiplies matrices
 * of integers, written out as graphics code does.
 */
public final class Turning implements Program {
  private static final int BODIES = 16;
  private static final int TURNS = 512;

  private static final class Matrix {
    int m00 = 1, m01, m02, m03;
    int m10, m11 = 1, m12, m13;
    int m20, m21, m22 = 1, m23;
    int m30, m31, m32, m33 = 1;
  }

  private final Matrix[] bodies = new Matrix[BODIES];
  private final Matrix step = new Matrix();
  private int turns;

  public Turning() {
    step.m01 = step.m12 = step.m23 = 1;
    for (int i = 0; i < BODIES; i++) {
      bodies[i] = new Matrix();
    }
  }

  @Override
  public void run(Machine machine) {
    machine.inParallel(BODIES, (from, to) -> turn(from, to, step));
    turns += TURNS;
  }

  private void turn(int from, int to, Matrix s) {
    Matrix b = new Matrix();
    for (int i = from * TURNS; i < to * TURNS; i++) {
      Matrix a = bodies[i / TURNS];
      b.m00 = a.m00 * s.m00 + a.m01 * s.m10 + a.m02 * s.m20 + a.m03 * s.m30;
      b.m01 = a.m00 * s.m01 + a.m01 * s.m11 + a.m02 * s.m21 + a.m03 * s.m31;
      b.m02 = a.m00 * s.m02 + a.m01 * s.m12 + a.m02 * s.m22 + a.m03 * s.m32;
      b.m03 = a.m00 * s.m03 + a.m01 * s.m13 + a.m02 * s.m23 + a.m03 * s.m33;
      b.m10 = a.m10 * s.m00 + a.m11 * s.m10 + a.m12 * s.m20 + a.m13 * s.m30;
      b.m11 = a.m10 * s.m01 + a.m11 * s.m11 + a.m12 * s.m21 + a.m13 * s.m31;
      b.m12 = a.m10 * s.m02 + a.m11 * s.m12 + a.m12 * s.m22 + a.m13 * s.m32;
      b.m13 = a.m10 * s.m03 + a.m11 * s.m13 + a.m12 * s.m23 + a.m13 * s.m33;
      b.m20 = a.m20 * s.m00 + a.m21 * s.m10 + a.m22 * s.m20 + a.m23 * s.m30;
      b.m21 = a.m20 * s.m01 + a.m21 * s.m11 + a.m22 * s.m21 + a.m23 * s.m31;
      b.m22 = a.m20 * s.m02 + a.m21 * s.m12 + a.m22 * s.m22 + a.m23 * s.m32;
      b.m23 = a.m20 * s.m03 + a.m21 * s.m13 + a.m22 * s.m23 + a.m23 * s.m33;
      b.m30 = a.m30 * s.m00 + a.m31 * s.m10 + a.m32 * s.m20 + a.m33 * s.m30;
      b.m31 = a.m30 * s.m01 + a.m31 * s.m11 + a.m32 * s.m21 + a.m33 * s.m31;
      b.m32 = a.m30 * s.m02 + a.m31 * s.m12 + a.m32 * s.m22 + a.m33 * s.m32;
      b.m33 = a.m30 * s.m03 + a.m31 * s.m13 + a.m32 * s.m23 + a.m33 * s.m33;
      a.m00 = s.m00 * b.m00 + s.m01 * b.m10 + s.m02 * b.m20 + s.m03 * b.m30;
      a.m01 = s.m00 * b.m01 + s.m01 * b.m11 + s.m02 * b.m21 + s.m03 * b.m31;
      a.m02 = s.m00 * b.m02 + s.m01 * b.m12 + s.m02 * b.m22 + s.m03 * b.m32;
      a.m03 = s.m00 * b.m03 + s.m01 * b.m13 + s.m02 * b.m23 + s.m03 * b.m33;
      a.m10 = s.m10 * b.m00 + s.m11 * b.m10 + s.m12 * b.m20 + s.m13 * b.m30;
      a.m11 = s.m10 * b.m01 + s.m11 * b.m11 + s.m12 * b.m21 + s.m13 * b.m31;
      a.m12 = s.m10 * b.m02 + s.m11 * b.m12 + s.m12 * b.m22 + s.m13 * b.m32;
      a.m13 = s.m10 * b.m03 + s.m11 * b.m13 + s.m12 * b.m23 + s.m13 * b.m33;
      a.m20 = s.m20 * b.m00 + s.m21 * b.m10 + s.m22 * b.m20 + s.m23 * b.m30;
      a.m21 = s.m20 * b.m01 + s.m21 * b.m11 + s.m22 * b.m21 + s.m23 * b.m31;
      a.m22 = s.m20 * b.m02 + s.m21 * b.m12 + s.m22 * b.m22 + s.m23 * b.m32;
      a.m23 = s.m20 * b.m03 + s.m21 * b.m13 + s.m22 * b.m23 + s.m23 * b.m33;
      a.m30 = s.m30 * b.m00 + s.m31 * b.m10 + s.m32 * b.m20 + s.m33 * b.m30;
      a.m31 = s.m30 * b.m01 + s.m31 * b.m11 + s.m32 * b.m21 + s.m33 * b.m31;
      a.m32 = s.m30 * b.m02 + s.m31 * b.m12 + s.m32 * b.m22 + s.m33 * b.m32;
      a.m33 = s.m30 * b.m03 + s.m31 * b.m13 + s.m32 * b.m23 + s.m33 * b.m33;
    }
  }

  @Override
  public long check() {
    for (Matrix body : bodies) {
      if (body.m01 != 2 * turns) {
        throw new IllegalStateException("A body has missed a turn");
      }
    }
    return bodies[0].m03;
  }
}
