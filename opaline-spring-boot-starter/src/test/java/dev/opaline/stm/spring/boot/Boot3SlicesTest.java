package dev.opaline.stm.spring.boot;

import org.junit.jupiter.api.Test;
import org.springframework.boot.test.autoconfigure.jdbc.JdbcTest;
import org.springframework.boot.test.autoconfigure.jooq.JooqTest;
import org.springframework.boot.test.autoconfigure.orm.jpa.DataJpaTest;

class Boot3SlicesTest {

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
