package dev.opaline.benchmarks.coordination;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class ProgramsTest {
  @Test
  void tasksAndPlainJavaGetTheSameAnswers() {
    try (Crew tasks = new Crew(true);
        Crew plain = new Crew(false)) {
      for (Crew crew : List.of(tasks, plain)) {
        assertThat(new Solver(crew, false).longestSolution()).isEqualTo(31);
        assertThat(new Solver(crew, true).longestSolution()).isEqualTo(31);
      }
      assertThat(new Relaxation(tasks).relax()).isEqualTo(new Relaxation(plain).relax());
      assertThat(new RayTracer(tasks).render())
          .isEqualTo(new RayTracer(plain).render())
          .isGreaterThan(26L * 200 * 200);
    }
  }
}
