package dev.opaline.stm.spring.boot;

import org.junit.jupiter.api.Test;
import org.springframework.boot.data.jpa.test.autoconfigure.DataJpaTest;
import org.springframework.boot.jdbc.test.autoconfigure.JdbcTest;
import org.springframework.boot.jooq.test.autoconfigure.JooqTest;

class Boot4SlicesTest {

  @DataJpaTest
  static class DataJpaSlice extends Slice {}

  @Test
  void dataJpa() throws Exception {
    Slice.check(new DataJpaSlice());
  }

  @JdbcTest
  static class JdbcSlice extends Slice {}

  @Test
  void jdbc() throws Exception {
    Slice.check(new JdbcSlice());
  }

  @JooqTest
  static class JooqSlice extends Slice {}

  @Test
  void jooq() throws Exception {
    Slice.check(new JooqSlice());
  }
}
