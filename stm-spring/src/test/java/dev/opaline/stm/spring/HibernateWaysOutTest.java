package dev.opaline.stm.spring;

import javax.sql.DataSource;
import org.springframework.transaction.PlatformTransactionManager;

/**
 * The same under {@code HibernateTransactionManager}, which does not ask whether Hibernate can
 * commit.
 */
class HibernateWaysOutTest extends JpaWaysOutTest {
  @Override
  PlatformTransactionManager delegate(DataSource source) throws Exception {
    super.delegate(source);
    return entities.nativeManager();
  }
}
