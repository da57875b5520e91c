package dev.opaline.stm.spring.boot.shop;

import jakarta.persistence.Entity;
import jakarta.persistence.Id;
import jakarta.persistence.Table;
import jakarta.persistence.Transient;
import jakarta.validation.constraints.PositiveOrZero;
import org.springframework.data.domain.Persistable;

@Entity
@Table(name = "item")
public class Item implements Persistable<Integer> {
  @Id private int id;
  @Transient @PositiveOrZero private int price;

  protected Item() {}

  public Item(int id, int price) {
    this.id = id;
    this.price = price;
  }

  public int price() {
    return price;
  }

  @Override
  public Integer getId() {
    return id;
  }

  @Override
  public boolean isNew() {
    return true;
  }
}
